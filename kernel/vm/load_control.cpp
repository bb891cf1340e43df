#include "kernel/vm/load_control.h"

#include <algorithm>

#include "kernel/vm/address_space.h"
#include "kernel/vm/allocation.h"
#include "kernel/vm/reclaim.h"
#include "kernel/vm/trace.h"
#include "kernel/vm/wait.h"

namespace vm {

namespace {

// In review periods. A turn lasts until the running processes have had some time free of paging,
// in proportion to what it cost to bring them in, or until the longest turn is up.
constexpr u32 LEAST_CALM = 2;
constexpr u32 LONGEST_TURN = 30;
// After a suspension has turned out to leave the CPU with nothing to do, none is tried for so long.
constexpr u32 BACK_OFF = 10;

constinit WaitQueue resumed;
u32 turns = 0;
u32 disk_ticks = 0;  // in this period, ticks at which a page was under I/O
u32 idle_ticks = 0;  // ticks in a row at which neither the CPU nor a disk had work
u32 calm_periods = 0;
u32 paging_periods = 0;
u32 back_off_periods = 0;

bool competing(const AddressSpace& space) {
    return space.activity.active && !space.activity.suspended && !space.activity.essential;
}

// What the running processes' working sets add up to.
u32 total_demand() {
    u32 pages = 0;
    for (const AddressSpace& space : all_spaces) pages += competing(space) ? working_set(space) : 0;
    return pages;
}

// The estimates are rough, so the aim is a little below what there is.
u32 room() { return pageable_capacity() - pageable_capacity() / 16; }

void set_suspended(AddressSpace& space, bool suspended) {
    space.activity.suspended = suspended;
    space.activity.active = true;
    space.activity.turn = ++turns;
    calm_periods = 0;
    paging_periods = 0;
    quotas_are_stale = true;
    count(suspended ? Counter::Suspended : Counter::Resumed, space);
    if (!suspended) resumed.wake_all();
}

AddressSpace* longest_suspended() {
    AddressSpace* first = nullptr;
    for (AddressSpace& space : all_spaces) {
        if (space.activity.suspended &&
            (first == nullptr || space.activity.turn < first->activity.turn))
            first = &space;
    }
    return first;
}

// The large process that has run longest. Small ones, such as a shell, are no part of the problem,
// and stopping the last large one would help nobody.
// Lab: workingset/suspend
AddressSpace* next_to_suspend(u32 demand) {
    u32 competitors = 0;
    for (const AddressSpace& space : all_spaces) competitors += competing(space) ? 1 : 0;
    const u32 large = std::min(demand / (2 * std::max(competitors, 1U)), pageable_capacity() / 4);

    AddressSpace* first = nullptr;
    u32 candidates = 0;
    for (AddressSpace& space : all_spaces) {
        if (!competing(space) || working_set(space) < large) continue;
        candidates++;
        if (first == nullptr || space.activity.turn < first->activity.turn) first = &space;
    }
    return candidates > 1 ? first : nullptr;
}

// Lab: workingset/suspend
void shed_load() {
    for (u32 demand = total_demand(); demand > room(); demand = total_demand()) {
        AddressSpace* victim = next_to_suspend(demand);
        if (victim == nullptr) return;
        set_suspended(*victim, true);
    }
}

}  // namespace

void watch_load(bool cpu_idle) {
    if (busy_frames() > 0) disk_ticks++;
    idle_ticks = cpu_idle && busy_frames() == 0 ? idle_ticks + 1 : 0;
    if (idle_ticks < 2) return;
    // Those still running have finished, or are waiting for a process that was stopped.
    if (AddressSpace* next = longest_suspended()) {
        set_suspended(*next, false);
        back_off_periods = BACK_OFF;
    }
}

// Lab: workingset/review
void review_load() {
    const bool paging = 2 * std::exchange(disk_ticks, 0) >= REVIEW_TICKS;
    (paging ? paging_periods : calm_periods)++;
    if (back_off_periods > 0) back_off_periods--;
    if (settings.load_control && paging && back_off_periods == 0 &&
        total_demand() > pageable_capacity())
        shed_load();

    while (AddressSpace* next = longest_suspended()) {
        const bool fits = !settings.load_control || total_demand() + working_set(*next) <= room();
        const bool turn_over = calm_periods >= std::max(LEAST_CALM, paging_periods / 4) ||
                               paging_periods >= LONGEST_TURN;
        if (!fits && !turn_over) return;
        set_suspended(*next, false);
        if (!fits) shed_load();
    }
}

// The process swaps itself out, so no other has to touch its page tables while asleep.
void AddressSpace::stay_suspended() {
    for (const Region& region : regions_) {
        const bool exercised =
            placement(region.range.start).pool.purpose() == Pool::Purpose::Exercise;
        if (activity.suspended && !exercised)
            evict_range(*this, region.range, "load control suspended its process", Keep::OnStandby);
    }
    while (activity.suspended) {
        if (!resumed.wait(WakeOn::AnySignal).ok()) return;
    }
}

}  // namespace vm
