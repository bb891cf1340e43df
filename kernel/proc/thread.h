// Threads and the scheduler. Each process has one thread; kernel threads have no process.
#pragma once

#include "kernel/proc/time.h"
#include "kernel/vm/wait.h"
#include "lib/address.h"

namespace proc {

struct Process;

// Owns a kernel stack: 12 KiB, with an unmapped page below it to catch an overflow.
class KernelStack {
public:
    static constexpr u32 PAGES = 3;

    constexpr KernelStack() = default;
    KernelStack(KernelStack&& other) noexcept : top_(std::exchange(other.top_, 0)) {}
    KernelStack& operator=(KernelStack other) noexcept {
        std::swap(top_, other.top_);
        return *this;
    }
    ~KernelStack();

    // Makes the page tables for `count` stacks. Called once, before any address space exists.
    static void init(u32 count);
    // May sleep.
    static Result<KernelStack> allocate();
    // Frees the frames of the few stacks that are kept for reuse.
    static void drop_spares();

    // The address just above it.
    u32 top() const { return top_; }

private:
    u32 top_ = 0;
};

struct CpuTime {
    Nanoseconds user = 0;
    Nanoseconds system = 0;

    Nanoseconds total() const { return user + system; }
};

}  // namespace proc

struct Thread : NonCopyable {
    enum class State : u8 { Running, Ready, Sleeping, Ended };

    // Where switch_stack() left its registers, while it is not running.
    u32 stack_pointer = 0;
    proc::KernelStack stack;
    proc::Process* process = nullptr;
    // A kernel thread's name.
    const char* name = nullptr;

    State state = State::Sleeping;
    // While it sleeps: which signals would wake it.
    WakeOn wake_on = WakeOn::NoSignal;
    // The last timer interrupt that found it running found it in the kernel.
    bool seen_in_kernel = false;
    // From -20 to 19. The higher, the shorter its turns.
    int nice = 0;
    // What is left of its turn.
    i64 budget = 0;
    ListLink ready_link;
    // Its place among the kernel threads.
    ListLink kernel_link;

    proc::CpuTime cpu_time;
    u32 voluntary_switches = 0;
    u32 forced_switches = 0;
};

namespace proc {

extern Thread* running_thread;
// Another thread should have the CPU at the next chance.
extern bool switch_due;

// Starts a kernel thread, which runs ahead of all processes and must never return. May sleep.
Result<void> start_kernel_thread(const char* name, void (*body)());

// Makes a sleeping thread runnable, and does nothing to any other. Never sleeps.
void wake(Thread& thread);
// Puts a new thread at the end of the round. Never sleeps.
void start(Thread& thread);

// Sleeps until wake(). It fails as WaitQueue::wait() does, and may likewise wake for no reason.
Result<void> sleep(WakeOn signals, Nanoseconds deadline = FOREVER);
// Gives up the rest of this turn.
void yield();
// Lets the thread run that switch_due speaks of.
void preempt();
// Leaves the running thread for good. Another thread frees its stack.
[[noreturn]] void end_thread();

// Brings the running thread's cpu_time up to date.
void charge_cpu_time();
// Called by the timer interrupt: ends the running thread's turn if it is used up.
void scheduler_tick();

// For /proc/stat, /proc/uptime and /proc/loadavg.
struct SchedulerStatistics {
    CpuTime busy;
    Nanoseconds idle = 0;
    u32 switches = 0;
    u32 interrupts = 0;
    u32 forks = 0;
    // The average number of threads that wanted the CPU or waited for a disk, over 1, 5 and 15
    // minutes, in units of 1 / LOAD_ONE.
    static constexpr u32 LOAD_ONE = 1 << 16;
    u32 load[3] = {};
};
extern SchedulerStatistics statistics;

// How many threads are running or ready to.
u32 runnable_threads();

}  // namespace proc
