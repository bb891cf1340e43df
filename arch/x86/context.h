// Switching between the kernel stacks of threads.
#pragma once

#include "arch/x86/trap.h"

extern "C" {
// Saves the stack pointer in `save_to`, and resumes the thread that saved `resume`.
void switch_stack(u32* save_to, u32 resume);
void thread_entry();
}

namespace arch {

// What switch_stack() leaves on the stack of a thread that is not running.
struct SwitchFrame {
    u32 edi, esi, ebx, ebp, eip;
};

// Prepares a new stack, and returns the stack pointer to resume. The thread will call
// `first(argument)`, and then return to user mode through the TrapFrame at the top of the stack.
inline u32 prepare_stack(u32 top, void (*first)(u32), u32 argument) {
    const u32 stack_pointer = top - sizeof(TrapFrame) - sizeof(SwitchFrame);
    *reinterpret_cast<SwitchFrame*>(stack_pointer) = {.esi = argument,
                                                      .ebx = reinterpret_cast<u32>(first),
                                                      .eip = reinterpret_cast<u32>(thread_entry)};
    return stack_pointer;
}

}  // namespace arch
