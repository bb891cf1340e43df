// What the memory manager asks about processes (kernel/vm/system.h).
#include "kernel/proc/process.h"
#include "kernel/vm/frame_allocator.h"
#include "kernel/vm/system.h"
#include "kernel/vm/trace.h"

namespace vm {
namespace {

constexpr int NEVER_KILL = -1000;

// Its size in pages, to which the adjustment adds thousandths of all memory.
i64 badness(const proc::Process& process) {
    return process.space->footprint() + i64{process.oom_adjustment} * frame_counts.total / 1000;
}

}  // namespace

AddressSpace* current_space() {
    const proc::Process* process = proc::current_or_null();
    return process == nullptr ? nullptr : process->space.get();
}

bool current_is_dying() { return proc::kill_pending(); }

bool kill_largest_process() {
    const proc::Process* victim = nullptr;
    for (const proc::Process& process : proc::all()) {
        if (!process.space) continue;
        if (process.signals.fatal != proc::Signal::None) return true;
        if (process.space.get() == proc::find(proc::INIT_PID)->space.get()) continue;
        if (process.oom_adjustment == NEVER_KILL) continue;
        if (victim == nullptr || badness(process) > badness(*victim)) victim = &process;
    }
    if (victim == nullptr) return false;

    for (proc::Process& process : proc::all()) {
        if (process.space.get() != victim->space.get()) continue;
        klog("Out of memory: killed process %d (%s), the largest, which held %u KiB.", process.pid,
             process.name, process.space->footprint() * (PAGE_BYTES / KiB));
        proc::kill_process(process);
    }
    count(Counter::OomKill, *victim->space);
    return true;
}

}  // namespace vm
