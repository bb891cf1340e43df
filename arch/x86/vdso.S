// Code that the kernel lends to user programs: the quick way to make a system call, and the way back
// from a signal handler. The page lies in the kernel's half of every address space, so exec has
// nothing to map. glibc uses it only if it looks like a shared library, so it has just enough ELF
// headers to be one, with no symbols.
#include "arch/x86/assembly.h"

#define OFFSET(label) (label - vdso_start)

    .section .vdso, "ax"
    .balign 4096
    .globl vdso_start
vdso_start:
    .ascii "\177ELF"
    .byte 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0  // 32-bit, little-endian, version 1
    .short 3, 3                               // a shared object, for i386
    .long 1, 0, OFFSET(.Lsegments), 0, 0      // version, entry, segments, sections, flags
    .short 52, 32, 3, 0, 0, 0                 // this header's size; 3 segments of 32 bytes

.macro SEGMENT type, start, end, flags, alignment
    .long \type, \start - vdso_start, \start - vdso_start, 0
    .long \end - \start, \end - \start, \flags, \alignment
.endm
.Lsegments:
    SEGMENT 1, vdso_start, .Lend, 5, 4096                // PT_LOAD
    SEGMENT 2, .Ldynamic, .Lsymbols, 4, 4                // PT_DYNAMIC
    SEGMENT 0x6474E550, .Lunwind_index, .Lcommon, 4, 4   // PT_GNU_EH_FRAME

.Ldynamic:
    .long 14, 1                          // DT_SONAME
    .long 5, OFFSET(.Lstrings)           // DT_STRTAB
    .long 10, .Lstrings_end - .Lstrings  // DT_STRSZ
    .long 6, OFFSET(.Lsymbols)           // DT_SYMTAB
    .long 11, 16                         // DT_SYMENT
    .long 0, 0
.Lsymbols:
    .skip 16
.Lstrings:
    .asciz "", "linux-gate.so.1"
.Lstrings_end:

// The steps of vdso_system_call once more, in .eh_frame's format, so that backtrace() or a C++
// exception in a signal handler can unwind through an interrupted call.
    .balign 4, 0
.Lunwind_index:
    .byte 1, 0x1B, 0xFF, 0xFF  // version 1; a relative pointer; no search table
    .long .Lcommon - .
.Lcommon:
    .long .Lsteps - . - 4, 0
    .byte 1, 'z', 'R', 0, 1, 0x7C, 8, 1, 0x1B  // offsets count in words; EIP is register 8
    .byte 0x0C, 4, 4, 0x88, 1                  // on entry, the return address is at ESP
    .balign 4, 0
.Lsteps:
    .long .Lsteps_end - . - 4
    .long . - .Lcommon
    .long vdso_system_call - .
    .long .Lcall_end - vdso_system_call
    .byte 0
    .byte 0x41, 0x0E, 8, 0x41, 0x0E, 12, 0x41, 0x0E, 16, 0x85, 4  // three pushes, the last of EBP
    .byte 0x47, 0x0E, 12, 0xC5, 0x41, 0x0E, 8, 0x41, 0x0E, 4      // three pops
    .balign 4, 0
.Lsteps_end:
    .long 0

// Called in place of int $0x80, and keeps all registers but EAX as that does.
FUNCTION vdso_system_call
    push %ecx
    .cfi_adjust_cfa_offset 4
    push %edx
    .cfi_adjust_cfa_offset 4
    push %ebp
    .cfi_adjust_cfa_offset 4
    .cfi_rel_offset %ebp, 0
    mov %esp, %ebp
    sysenter
    int $0x80  // reached only by a call that starts again, two bytes back from where it returns
    .globl vdso_after_call
vdso_after_call:
    pop %ebp
    .cfi_adjust_cfa_offset -4
    .cfi_restore %ebp
    pop %edx
    .cfi_adjust_cfa_offset -4
    pop %ecx
    .cfi_adjust_cfa_offset -4
    ret
.Lcall_end:
END vdso_system_call

// Signal handlers return to these. Debuggers and unwinders know them by their exact bytes, and
// first look at the byte before.
    nop
    .globl vdso_sigreturn
vdso_sigreturn:
    pop %eax
    mov $119, %eax
    int $0x80

    nop
    .globl vdso_rt_sigreturn
vdso_rt_sigreturn:
    mov $173, %eax
    int $0x80
.Lend:
