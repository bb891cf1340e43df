// Macros for the assembly files. C++ passes its first three arguments in EAX, EDX and ECX.
#pragma once

// clang-format off
#ifdef __ASSEMBLER__

// The unwinding tables are for the debugger alone.
.cfi_sections .debug_frame

.macro FUNCTION name
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro END name
    .cfi_endproc
    .size \name, . - \name
.endm

// Moves the stack pointer down by `bytes`, and tells the debugger.
.macro RESERVE bytes
    sub $\bytes, %esp
    .cfi_adjust_cfa_offset \bytes
.endm

// The instructions from `start` up to `end` touch user memory. If one takes a page fault that
// cannot be resolved, execution goes on at `recovery`.
.macro USER_ACCESS start, end, recovery
    .pushsection .user_accesses, "a"
    .long \start, \end, \recovery
    .popsection
.endm

#endif
