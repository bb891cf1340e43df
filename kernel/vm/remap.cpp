// mremap: growing, shrinking and moving a region. A move changes entries and copies no page.
#include "kernel/vm/address_space.h"

namespace vm {

Result<VirtAddr> AddressSpace::remap(const RemapRequest& request) {
    VirtRange from = request.from;
    const VirtRange target{request.to, request.to + request.bytes};
    if (regions_.find(from.start) == nullptr) return Error::BadAddress;
    if (request.fixed && target.start < from.end && from.start < target.end) return Error::Invalid;
    if (request.fixed && target.start < USER_START) return Error::NotPermitted;

    if (request.bytes <= from.bytes()) {
        from.end = from.start + request.bytes;
        TRY(unmap({from.end, request.from.end}));
        if (!request.fixed) return from.start;
    }
    Region& region = *regions_.find(from.start);
    if (from.end > region.range.end) return Error::BadAddress;
    // Remapping nothing makes a second view of a shared object.
    if (from.empty() && !region.shared) return Error::Invalid;
    if (region.object &&
        u64{region.index_of(from.start)} + request.bytes / PAGE_BYTES > PageSpan().end)
        return Error::Invalid;
    const u32 growth = request.bytes - from.bytes();
    const bool locked = region.locked;
    TRY(check_growth(growth / PAGE_BYTES, locked));

    VirtRange to = request.fixed ? target : VirtRange{from.start, from.start + request.bytes};
    if (!request.fixed && fits_in_user_space(from.end, growth) &&
        regions_.is_free({from.end, to.end})) {
        region.range.end = to.end;
        account(region, static_cast<i32>(growth / PAGE_BYTES));
    } else {
        if (!request.may_move) return Error::NoMemory;
        if (!request.fixed) to.start = TRY(choose_address({}, request.bytes));
        to.end = to.start + request.bytes;
        TRY(move_region(region, from, to));
    }
    regions_.merge(to);
    if (locked) (void)populate(to);
    return to.start;
}

// Moves `from`, a part of `region`, to the start of `to`, unmapping whatever was there.
Result<void> AddressSpace::move_region(const Region& region, VirtRange from, VirtRange to) {
    RegionTraits traits = region;
    traits.role = Role::Plain;
    Owned<Region> moved =
        TRY(regions_.make_region(to, traits, region.object, region.index_of(from.start)));
    TRY(unmap(to));
    TRY(regions_.split_at_ends(from));

    const Result<void> result = move_entries(from, to);
    if (result.ok()) {
        add_region(std::move(moved));
        if (!from.empty()) remove_regions(from);
    } else {
        directory_.free_empty_tables();
    }
    regions_.merge(from);
    return result;
}

// Moves all of the entries or none.
Result<void> AddressSpace::move_entries(VirtRange from, VirtRange to) {
    const auto destination = [&](Mapping page) { return to.start + (page.address() - from.start); };
    for (const Mapping page : directory_.mappings(from))
        TRY(directory_.walk_or_create(destination(page)));

    const TlbBatch batch;
    for (const Mapping page : directory_.mappings(from))
        directory_.walk(destination(page)).move_from(page);
    return {};
}

}  // namespace vm
