// Parents and children: fork, exit and wait.
#pragma once

#include "kernel/proc/process.h"

namespace proc {

struct ForkOptions {
    // The child runs in the parent's memory, which needs `parent_waits`.
    bool share_memory = false;
    // The parent sleeps until the child calls exec or exits.
    bool parent_waits = false;
    Signal exit_signal = Signal::Child;
    // These three count only if they are not null.
    VirtAddr stack;
    VirtAddr pid_in_parent;
    VirtAddr pid_in_child;
};

// Makes a copy of the running process, whose system call returns 0. May sleep.
Result<Pid> fork(const ForkOptions& options);

// Ends the running process.
[[noreturn]] void exit(Change how);

// Tells the parent that `child` has stopped or continued. Never sleeps.
void report_job_control(Process& child, Change change);

struct WaitOptions {
    // If not zero, the child must have this pid, or be in this group.
    Pid pid = 0;
    Pid group = 0;
    // Which changes count.
    bool exits = true;
    bool stops = false;
    bool continues = false;
    bool may_sleep = true;
    // Leaves the change to be reported again.
    bool only_peek = false;
};

struct ChildReport {
    Pid pid = 0;  // zero if there was nothing to report, and the caller would not sleep
    Change change;
    Usage usage;  // with that of its own children
};

// Waits for a child to change state, and frees it if it has exited.
Result<ChildReport> wait_for_child(const WaitOptions& options);

// Whether `parent`, as a shell does, keeps the group of `child` from being orphaned.
inline bool anchors_group(const Process* parent, const Process& child) {
    return parent != nullptr && parent->group != child.group && parent->session == child.session;
}

}  // namespace proc
