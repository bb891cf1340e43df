#include "kernel/vm/prefetch.h"

#include <algorithm>

#include "kernel/vm/counters.h"
#include "kernel/vm/memory.h"
#include "kernel/vm/page_cache.h"
#include "kernel/vm/page_io.h"
#include "kernel/vm/pageout.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/wait.h"

namespace vm {

namespace {

constexpr u32 FAULT_AROUND_PAGES = 16;

PageBatch queue(Direction::Read);
constinit WaitQueue queue_filled;

// Pages that are read ahead wait on standby, so a window must not outrun the daemon's reserve.
u32 largest_window() { return std::clamp(low_watermark(), 1U, PageBatch::CAPACITY); }

// One guess is not worth dropping another for.
Frame* take_spare_frame() {
    const Frame* oldest = standby_frames.front();
    if (available_frames() <= standby_frames.size() && (oldest == nullptr || oldest->prefetched))
        return nullptr;
    return take_user_frame(Fill::Anything);
}

}  // namespace

bool start_prefetch(MemoryObject& object, u32 index) {
    if (!object.is_stored(index) || find_cached(object, index) != nullptr) return true;
    Frame* frame = queue.full() ? nullptr : take_spare_frame();
    if (frame == nullptr) return false;

    add_to_cache(*frame, object, index);
    frame->prefetched = true;
    queue.add(*frame);
    count(object.kind() == MemoryObject::Kind::File ? Counter::FileReadAhead
                                                    : Counter::SwapReadAhead);
    queue_filled.wake_all();
    wake_pageout_if_low();
    return true;
}

void wait_for_prefetch_queue() {
    while (queue.full()) wait_for_any_io();
}

void run_prefetch_daemon() {
    for (;;) {
        while (queue.empty()) queue_filled.wait();
        PageBatch reads(Direction::Read);
        reads.take_from(queue);
        (void)reads.run();  // whoever needs a page that failed will read it again, and hear why
    }
}

void score_prefetch(Frame& frame, bool used) {
    frame.prefetched = false;
    if (frame.object->kind() == MemoryObject::Kind::File) {
        count(used ? Counter::FileReadAheadHit : Counter::FileReadAheadWaste);
    } else {
        count(used ? Counter::SwapReadAheadHit : Counter::SwapReadAheadWaste);
    }
}

void read_ahead_in_file(MemoryObject& object, u32 index, Pattern pattern) {
    if (!settings.read_ahead || pattern == Pattern::Random) return;
    // Two cached pages just before this one are the sign of a reader going in order.
    const auto was_read = [&](u32 back) {
        return index < back || find_cached(object, index - back) != nullptr;
    };
    if (pattern != Pattern::Sequential && !(was_read(1) && was_read(2))) return;

    // The window is topped up only when half is left, so that requests are few and large.
    const u32 window =
        std::min(largest_window(), object.page_count() - std::min(object.page_count(), index + 1));
    if (window == 0 || find_cached(object, index + (window + 1) / 2) != nullptr) return;
    for (u32 ahead = 1; ahead <= window && start_prefetch(object, index + ahead);) ahead++;
}

void read_ahead_in_swap(AddressSpace& space, const Region& region, VirtAddr address) {
    Activity& activity = space.activity;
    activity.swap_streak =
        address == activity.last_swap_fault + PAGE_BYTES ? activity.swap_streak + 1 : 0;
    activity.last_swap_fault = address;
    if (!settings.read_ahead || region.pattern == Pattern::Random) return;

    // The window grows with the evidence, and is topped up each time half of it has been used.
    const u32 evidence =
        region.pattern == Pattern::Sequential ? largest_window() : activity.swap_streak / 2 * 2;
    const u32 window = std::min(evidence, largest_window());
    if (window == 0 || activity.swap_streak % ((window + 1) / 2) != 0) return;
    const VirtAddr next = address + PAGE_BYTES;
    const VirtRange ahead = region.range.clipped_to({next, next + window * PAGE_BYTES});
    for (const Mapping page : space.directory().mappings(ahead)) {
        if (page.entry().swapped() && !start_prefetch(swap_space(), page.entry().slot())) return;
    }
}

void fault_around(AddressSpace& space, const Region& region, VirtAddr address) {
    if (!settings.fault_around || region.pattern == Pattern::Random || region.locked) return;
    // An aligned block never crosses into another page table.
    const VirtAddr start =
        VirtAddr::of_page(address.page_number() / FAULT_AROUND_PAGES * FAULT_AROUND_PAGES);
    const VirtRange block =
        region.range.clipped_to({start, start + FAULT_AROUND_PAGES * PAGE_BYTES});
    MemoryObject& object = *region.object;

    for (VirtAddr neighbour = block.start; neighbour < block.end; neighbour += PAGE_BYTES) {
        Mapping page = space.directory().walk(neighbour);
        const u32 index = region.index_of(neighbour);
        Frame* frame = page.entry().empty() && index < object.page_count()
                           ? find_cached(object, index)
                           : nullptr;
        if (frame == nullptr || frame->busy || frame->watched) continue;
        if (frame->state == FrameState::Standby && frame->prefetched && !space.pool().full()) {
            rescue(*frame);
            file_placement(&space, object, index).admit(*frame);
        }
        if (frame->state != FrameState::InUse) continue;
        page.map(*frame, Pte::AHEAD);
        count(Counter::FaultAround);
    }
}

}  // namespace vm
