#include "kernel/vm/region.h"

#include <algorithm>

namespace vm {

namespace {

bool continues(const Region& lower, const Region& upper) {
    const RegionTraits& lower_traits = lower;
    const RegionTraits& upper_traits = upper;
    return lower.range.end == upper.range.start && lower_traits == upper_traits &&
           lower.object.get() == upper.object.get() &&
           (!lower.object || lower.index_of(lower.range.end) == upper.first_page);
}

}  // namespace

Region::Region(VirtRange addresses, const RegionTraits& traits, Ref<MemoryObject> source,
               u32 source_page)
    : RegionTraits(traits), range(addresses), object(std::move(source)), first_page(source_page) {
    if (object) object->regions++;
}

Region::~Region() {
    if (object) object->regions--;
}

Region* RegionMap::search(VirtAddr address) const {
    Region* found =
        tree_.first_where([address](const Region& region) { return region.range.end > address; });
    if (found != nullptr && found->range.start <= address) recent_ = found;
    return found;
}

bool RegionMap::is_free(VirtRange range) const {
    const Region* next = first_ending_after(range.start);
    return next == nullptr || next->range.start >= range.end;
}

bool RegionMap::covers(VirtRange range) const {
    VirtAddr reached = range.start;
    for (const Region& region : overlapping(range)) {
        if (region.range.start > reached) return false;
        reached = region.range.end;
    }
    return reached >= range.end;
}

Result<VirtAddr> RegionMap::find_gap_below(VirtAddr top, u32 bytes, VirtAddr bottom) const {
    const Region* next = first_ending_after(top);
    if (next != nullptr) top = std::min(top, next->range.start);
    for (const Region* below = next != nullptr ? before(*next) : tree_.back();;
         below = before(*below)) {
        const VirtAddr floor = below == nullptr ? bottom : std::max(bottom, below->range.end);
        if (top >= floor && top - floor >= bytes) return top - bytes;
        if (below == nullptr || floor == bottom) return Error::NoMemory;
        top = below->range.start;
    }
}

Result<VirtAddr> RegionMap::find_gap(u32 bytes, VirtRange bounds) {
    Result<VirtAddr> gap = find_gap_below(std::min(gap_hint_, bounds.end), bytes, bounds.start);
    if (!gap.ok()) gap = find_gap_below(bounds.end, bytes, bounds.start);
    if (gap.ok()) gap_hint_ = gap.value();
    return gap;
}

Result<Owned<Region>> RegionMap::make_region(VirtRange range, const RegionTraits& traits,
                                             const Ref<MemoryObject>& object,
                                             u32 first_page) const {
    if (size() >= MAX_REGIONS) return Error::NoMemory;
    return make<Region>(range, traits, object, first_page);
}

void RegionMap::insert(Owned<Region> region) {
    ASSERT(is_free(region->range), "regions do not overlap");
    tree_.insert(*region.release(),
                 [](const Region& a, const Region& b) { return a.range.start < b.range.start; });
}

Owned<Region> RegionMap::remove(Region& region) {
    gap_hint_ = std::max(gap_hint_, region.range.end);
    tree_.remove(region);
    recent_ = nullptr;
    return Owned<Region>(&region);
}

// Does nothing unless `address` lies strictly inside the region, which may be null.
Result<void> RegionMap::split(Region* lower, VirtAddr address) {
    if (lower == nullptr || lower->range.start >= address || lower->range.end <= address) return {};
    Owned<Region> upper = TRY(
        make_region({address, lower->range.end}, *lower, lower->object, lower->index_of(address)));
    lower->range.end = address;
    insert(std::move(upper));
    return {};
}

Result<void> RegionMap::split_at_ends(VirtRange range) {
    TRY(split(find(range.start), range.start));
    const Result<void> result = split(find(range.end - 1), range.end);
    if (!result.ok()) merge(range);
    return result;
}

void RegionMap::merge(VirtRange range) {
    Region* lower = first_ending_after(range.start);
    if (Region* previous = lower == nullptr ? nullptr : before(*lower)) lower = previous;
    while (lower != nullptr && lower->range.end <= range.end) {
        Region* upper = after(*lower);
        if (upper != nullptr && continues(*lower, *upper)) {
            lower->range.end = upper->range.end;
            tree_.remove(*upper);
            recent_ = lower;
            destroy(upper);
        } else {
            lower = upper;
        }
    }
}

}  // namespace vm
