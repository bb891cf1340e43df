// What a program can ask or tell about its pages without changing its regions' extent: madvise,
// msync and mincore.
#include "kernel/vm/address_space.h"
#include "kernel/vm/page_cache.h"
#include "kernel/vm/prefetch.h"
#include "kernel/vm/reclaim.h"
#include "kernel/vm/swap.h"

namespace vm {

namespace {

// A page of a file, of shared memory or of swap.
struct Source {
    MemoryObject* object = nullptr;
    u32 index = 0;
};

// Where a fault on `address` would read from. Nowhere, if the page is resident or would be zeros.
Source source_of(const PageDirectory& directory, const Region& region, VirtAddr address) {
    const Mapping page = directory.walk(address);
    if (page && page.entry().swapped()) return {&swap_space(), page.entry().slot()};
    if ((page && page.entry().resident()) || !region.object) return {};
    return {region.object.get(), region.index_of(address)};
}

Result<void> check_mapped(const RegionMap& regions, VirtRange range) {
    if (!regions.covers(range)) return Error::Unmapped;
    return {};
}

Result<void> check_unlocked(const RegionMap& regions, VirtRange range) {
    for (const Region& region : regions.overlapping(range)) {
        if (region.locked) return Error::Invalid;
    }
    return {};
}

}  // namespace

Result<void> AddressSpace::set_pattern(VirtRange range, Pattern pattern) {
    TRY(regions_.change(range, [pattern](Region& region) { region.pattern = pattern; }));
    return check_mapped(regions_, range);
}

Result<void> AddressSpace::discard(VirtRange range) {
    TRY(check_unlocked(regions_, range));
    directory_.unmap(range);
    return check_mapped(regions_, range);
}

Result<void> AddressSpace::prefetch(VirtRange range) {
    // Any more would only push out the pages that were read first.
    u32 budget = pageable_capacity() / 2;
    for (const Region& region : regions_.overlapping(range)) {
        const VirtRange part = region.range.clipped_to(range);
        for (VirtAddr address = part.start; address < part.end && budget > 0;
             address += PAGE_BYTES) {
            wait_for_prefetch_queue();
            const Source source = source_of(directory_, region, address);
            if (source.object != nullptr)
                budget = start_prefetch(*source.object, source.index) ? budget - 1 : 0;
        }
    }
    return check_mapped(regions_, range);
}

Result<void> AddressSpace::page_out(VirtRange range) {
    TRY(check_unlocked(regions_, range));
    evict_range(*this, range, "its process asked for that", Keep::Nothing);
    return check_mapped(regions_, range);
}

// Lab: mmap/sync
Result<void> AddressSpace::sync(VirtRange range) {
    for (const Region& region : regions_.overlapping(range)) {
        if (!region.shared || region.object->kind() != MemoryObject::Kind::File) continue;
        const VirtRange part = region.range.clipped_to(range);
        TRY(region.object->write_back({region.index_of(part.start), region.index_of(part.end)}));
        TRY(region.object->flush());
    }
    return check_mapped(regions_, range);
}

bool AddressSpace::in_memory(const Region& region, VirtAddr address) const {
    const Mapping page = directory_.walk(address);
    if (page && page.entry().resident()) return true;
    const Source source = source_of(directory_, region, address);
    const Frame* frame =
        source.object == nullptr ? nullptr : find_cached(*source.object, source.index);
    return frame != nullptr && !frame->busy;
}

}  // namespace vm
