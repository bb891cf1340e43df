// A page is counted when a fault maps it or when its accessed bit is found set, and Pte::SEEN
// keeps it from being counted twice in one window.
#include "kernel/vm/working_set.h"

#include <algorithm>

#include "kernel/vm/address_space.h"
#include "kernel/vm/memory.h"

namespace vm {

namespace {

// Lab: workingset/measure
void end_window(AddressSpace& space) {
    const TlbBatch batch;
    u32 used = 0;
    for (Mapping page : space.directory().mappings()) {
        if (page.entry().resident()) page.collect_accessed();
        if (page.entry().has(Pte::SEEN) && (page.entry().swapped() || &page.frame() != zero_frame))
            used++;
        page.set_seen(false);
    }
    space.activity.last_window_pages = used;
    space.activity.window_ticks = 0;
}

}  // namespace

// Lab: workingset/measure
u32 working_set(const AddressSpace& space) {
    const PageDirectory& pages = space.directory();
    const u32 used = std::max(space.activity.last_window_pages, pages.seen_pages);
    return std::min(used, space.mapped_pages());
}

void charge_tick(AddressSpace& space) {
    space.activity.ticks++;
    if (++space.activity.window_ticks == WINDOW_TICKS) end_window(space);
}

void review_activity(AddressSpace& space) {
    Activity& activity = space.activity;
    constexpr u32 REVIEWS_A_SECOND = SECOND / (REVIEW_TICKS * TICK);
    activity.fault_rate = (3 * activity.fault_rate + activity.faults * REVIEWS_A_SECOND) / 4;
    activity.active = activity.ticks > 0 || activity.faults > 0 || space.claims > 0;
    activity.faults = 0;
    activity.ticks = 0;
}

}  // namespace vm
