#include "kernel/vm/reclaim.h"

#include "kernel/vm/address_space.h"
#include "kernel/vm/allocation.h"
#include "kernel/vm/claim.h"
#include "kernel/vm/memory.h"
#include "kernel/vm/pageout.h"
#include "kernel/vm/shared_memory.h"
#include "kernel/vm/sharers.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/system.h"
#include "kernel/vm/trace.h"
#include "kernel/vm/wait.h"
#include "lib/debugger.h"

namespace vm {

namespace {

// Long enough for a failed write to be tried twice more.
constexpr u32 TICKS_FOR_DISK_TO_RECOVER = 3 * SECOND / TICK;

// Lab: swap/out
void prepare_write(Frame& frame) {
    if (frame.object == nullptr) {
        const Result<void> assigned = assign_slot(frame);
        ASSERT(assigned.ok(), "an evictable page has somewhere to go");
    }
    frame.pool->writebacks++;
}

bool evict_from(Pool& pool, PageBatch& writes) {
    const Victim victim = pool.choose_victim();
    if (victim.page == nullptr) return false;
    evict(frame_of(*victim.page), victim.reason, writes);
    return true;
}

// Under local allocation the global pool holds only what no process is charged for, so it gives
// first. Then comes the pool that is furthest over its quota, and then any that can.
bool evict_from_any_pool(PageBatch& writes) {
    if (evict_from(*global_pool, writes)) return true;
    const auto excess = [](const Pool& pool) { return i64{pool.size()} - pool.quota; };
    Pool* fullest = global_pool;
    for (Pool& pool : replacement_pools) {
        if (pool.size() > 0 && excess(pool) > excess(*fullest)) fullest = &pool;
    }
    if (fullest != global_pool && evict_from(*fullest, writes)) return true;
    for (Pool& pool : replacement_pools) {
        if (&pool != global_pool && &pool != fullest && evict_from(pool, writes)) return true;
    }
    return false;
}

void sleep_for_a_tick() {
    WaitQueue nobody;
    (void)nobody.wait(WakeOn::Kill, time_now() + TICK);
}

// Does one thing that may produce a frame. `failures` counts the calls that found nothing to do.
Result<void> find_frame(u32& failures) {
    if (current_is_dying()) return Error::Interrupted;
    // A process that is ready to run may be about to drop a pin, and a failing disk may recover.
    const u32 patience = writes_are_failing() ? TICKS_FOR_DISK_TO_RECOVER : 1;
    if (reclaim(1) > 0) {
        count(Counter::EvictedDirectly);
    } else if (busy_frames() > 0) {
        wait_for_any_io();
    } else if (scavenge_slots()) {
        return {};
    } else if (failures++ < patience) {
        sleep_for_a_tick();
    } else {
        return out_of_memory();
    }
    return {};
}

}  // namespace

[[gnu::noinline]] bool needs_new_slot(const Frame& frame) {
    const MemoryObject* object = frame.object;
    if (object == nullptr) return is_dirty(frame);
    if (object->kind() != MemoryObject::Kind::SharedMemory) return false;
    // A truncation or a refused write can dirty a page that still holds only zeros.
    const auto& memory = static_cast<const SharedMemory&>(*object);
    return is_dirty(frame) && !memory.is_stored(frame.index) && memory.is_written(frame.index);
}

bool is_evictable(const Frame& frame) {
    if (frame.pins > 0 || frame.locks > 0) return false;
    if (frame.write_failed && writes_are_failing()) return false;
    return free_slots() > 0 || !needs_new_slot(frame);
}

// Lab: swap/out
DEBUGGER_STOP void evict(Frame& frame, const char* reason, PageBatch& writes) {
    ASSERT(frame.pins == 0 && frame.locks == 0, "a pinned or locked page is never evicted");
    const Pin pin(frame);
    const bool dirty = is_dirty(frame);
    count(dirty ? Counter::EvictedDirty : Counter::EvictedClean);
    count(is_anonymous(frame) ? Counter::EvictedAnonymous : Counter::EvictedFile);
    frame.pool->last_victim_key = frame.page.key;
    frame.pool->last_reason = reason;

    if (dirty) prepare_write(frame);
    frame.pool->remove(frame, Departure::Evicted);
    unmap_everywhere(frame);
    if (dirty) writes.add(frame);  // only now, when it has no entries left to clear dirty bits in
    frame.referenced = false;
    trace(&Tracer::evicted, frame, dirty, reason);
}

void clean(Frame& frame, PageBatch& writes) {
    prepare_write(frame);
    writes.add(frame);
    count(Counter::Cleaned, frame);
}

u32 reclaim(u32 wanted) {
    PageBatch writes(Direction::Write);
    u32 evicted = 0;
    {
        // The batch ends before the writes begin, so that no stale TLB entry outlives a sleep.
        const TlbBatch batch;
        while (evicted < wanted && !writes.full() && evict_from_any_pool(writes)) evicted++;
    }
    (void)writes.run();  // a page that could not be written stays in memory
    return evicted;
}

void make_room(Pool& pool) {
    if (pool.full() && pool.process != nullptr) reconsider_quota(pool);
    if (!pool.full()) return;
    PageBatch writes(Direction::Write);
    {
        const TlbBatch batch;
        // A second page goes too while the pool is over its quota, so that it shrinks gradually.
        for (u32 i = 0; i < 2 && pool.full() && evict_from(pool, writes); i++)
            count(Counter::EvictedDirectly);
    }
    (void)writes.run();
}

void evict_range(const AddressSpace& space, VirtRange range, const char* reason, Keep keep) {
    PageBatch writes(Direction::Write);
    Frame* evicted[PageBatch::CAPACITY];
    u32 evicted_count = 0;
    const auto finish = [&] {
        (void)writes.run();
        for (Frame* frame : std::span(evicted, std::exchange(evicted_count, 0))) {
            if (keep == Keep::Nothing && frame->state == FrameState::Standby) free_standby(*frame);
        }
    };
    for (const Mapping page : space.directory().mappings(range)) {
        if (!page.entry().resident()) continue;
        Frame& frame = page.frame();
        if (frame.state != FrameState::InUse || frame.sharers.size() > 1 || !is_evictable(frame))
            continue;
        evict(frame, reason, writes);
        evicted[evicted_count++] = &frame;
        if (evicted_count == PageBatch::CAPACITY) finish();
    }
    finish();
}

Result<void> out_of_memory() {
    if (current_is_dying()) return Error::Interrupted;
    if (!kill_largest_process()) return Error::NoMemory;
    sleep_for_a_tick();
    if (current_is_dying()) return Error::Interrupted;
    return {};
}

Result<Pin> allocate_page(Pool& pool, Fill fill) {
    if (allocation_should_fail()) return Error::NoMemory;
    make_room(pool);
    for (u32 failures = 0;;) {
        if (Frame* frame = take_user_frame(fill)) {
            wake_pageout_if_low();
            return Pin(*frame);
        }
        // Claims that were granted before the cap was lowered may have pinned all that it allows.
        if (failures > 0 && claims_are_unmet()) {
            if (Frame* frame = take_frame_beyond_cap(fill)) return Pin(*frame);
        }
        TRY(find_frame(failures));
    }
}

Result<KernelPage> KernelPage::allocate() {
    if (allocation_should_fail()) return Error::NoMemory;
    for (u32 failures = 0; kernel_may_grow(FrameState::Kernel);) {
        if (Frame* frame = take_kernel_frame(FrameState::Kernel, HEAP_RESERVE))
            return KernelPage(*frame);
        TRY(find_frame(failures));
    }
    return Error::NoMemory;
}

void refill_heap_reserve() {
    while (frame_counts.free < HEAP_RESERVE) {
        if (free_oldest_standby()) continue;
        if (reclaim(1) == 0) return;
        count(Counter::EvictedDirectly);
    }
}

}  // namespace vm
