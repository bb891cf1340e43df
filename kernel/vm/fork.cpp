// fork copies regions and entries, but no page: both sides share every frame and slot, read-only,
// and the fault handler copies a page when either first writes to it.
#include "kernel/vm/address_space.h"
#include "kernel/vm/memory.h"
#include "kernel/vm/trace.h"

namespace vm {

namespace {

// Lab: cow/share
[[gnu::flatten, gnu::noinline]] void share_pages(const Region& region, const PageDirectory& parent,
                                                 PageDirectory& child) {
    for (const TablePart part : parent.parts(region.range)) {
        PageTable& twin = *child.table_for(part.table->base);
        for (Mapping page : part) {
            if (page.entry().has(Pte::WRITABLE) && !region.shared) page.set_writable(false);
            Mapping(twin, page.index()).share(page.entry());
        }
    }
}

}  // namespace

Result<Ref<AddressSpace>> AddressSpace::fork(u32 child_pid) {
    Ref<AddressSpace> child = TRY(create(child_pid, limits));
    child->nice = nice;
    child->heap_ = heap_;
    child->mmap_top_ = mmap_top_;

    // All that can fail or sleep comes first, so that a failed fork leaves the parent untouched.
    for (const Region& region : regions_) {
        prepare_heap();
        RegionTraits traits = region;
        traits.locked = false;
        child->add_region(TRY(
            child->regions_.make_region(region.range, traits, region.object, region.first_page)));
    }
    for (const PageTable& table : directory_.tables()) {
        if (table.used > 0) TRY(child->directory_.walk_or_create(table.base));
    }

    const TlbBatch batch;
    for (const Region& region : regions_) share_pages(region, directory_, child->directory_);
    if (locked_pages_ > 0) child->regions_.merge(USER_RANGE);
    child->directory_.note_peak();
    count(Counter::Fork);
    trace(&Tracer::forked, *this, *child);
    return child;
}

}  // namespace vm
