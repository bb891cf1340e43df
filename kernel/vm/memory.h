// The memory manager as a whole: starting it, and the moments at which the kernel calls it.
#pragma once

#include <span>

#include "kernel/vm/frame_allocator.h"

namespace vm {

class AddressSpace;

// Takes charge of the page-aligned ranges of RAM in `usable`, all inside the direct map. The
// heap, KernelPage and the settings work from then on. NoMemory if there is too little.
Result<void> init(std::span<const PhysRange> usable);

// The bodies of two kernel threads, which should run ahead of user processes. They never return.
[[noreturn]] void run_pageout_daemon();
[[noreturn]] void run_prefetch_daemon();

// The timer calls this every TICK, with the address space of the process that it interrupted, or
// null if the CPU was idle. Never sleeps.
constexpr Nanoseconds TICK = 10 * MILLISECOND;
void on_tick(AddressSpace* running);

// The idle thread calls this before it halts. It does one small job, and says whether it did.
bool do_idle_work();

// Call at the start of each system call. The heap cannot sleep, so it draws on a few spare frames,
// and this is where they are put back. May sleep.
void refill_heap_reserve();
inline void prepare_heap() {
    if (frame_counts.free < HEAP_RESERVE) refill_heap_reserve();
}

// Checks the page tables against the frame, pin and slot counts, and panics with the name of any
// invariant that is broken. Never sleeps.
void audit();

// For shutdown, once every process has gone and every file system has dropped its pages: waits for
// I/O to end, audits, and panics if an address space, user frame or swap slot is left.
void check_for_leaks();

}  // namespace vm
