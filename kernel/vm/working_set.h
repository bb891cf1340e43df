// How much memory a process is using, as opposed to holding.
#pragma once

#include "lib/address.h"

namespace vm {

class AddressSpace;

// A working set is the pages used in this many timer ticks of the process's own CPU time.
constexpr u32 WINDOW_TICKS = 10;
// Fault rates, quotas and load control are reviewed once in this many ticks of real time.
constexpr u32 REVIEW_TICKS = 10;

// What has been observed of one address space lately.
struct Activity {
    u32 window_ticks = 0;       // CPU time used in the current window
    u32 last_window_pages = 0;  // pages used in the previous one

    u32 faults = 0;      // since the last review
    u32 fault_rate = 0;  // faults a second, averaged over about half a second
    u32 ticks = 0;       // CPU time since the last review
    bool active = true;  // it ran or waited for a page in the period before the last review

    VirtAddr last_fault;
    VirtAddr last_swap_fault;
    u32 swap_streak = 0;  // swap faults in a row at rising addresses

    bool essential = false;  // never suspended: orphans would pile up while init waited its turn
    bool suspended = false;
    u32 turn = 0;  // rises each time load control suspends or resumes anyone; orders the queue
};

// The pages used in the last window or in the current one, whichever is more. It counts pages
// that have since been swapped out, so it can exceed memory.
u32 working_set(const AddressSpace& space);

// The process has run for another tick.
void charge_tick(AddressSpace& space);
// Ends a period of real time.
void review_activity(AddressSpace& space);

}  // namespace vm
