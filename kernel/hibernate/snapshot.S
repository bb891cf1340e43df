// The two halves of snapshot.h. Each gets the Snapshot in EAX.
#include "arch/x86/assembly.h"

// Offsets in a Snapshot, and in each of its pages.
#define STACK_POINTER 0
#define COUNT 4
#define PAGES 8
#define HOME 0
#define COPY 4
#define PAGE_ENTRY_BYTES 8

#define WORDS_PER_PAGE 1024

// Uses no stack and no variable, since it may be overwriting both.
.macro COPY_PAGES from, to
    mov COUNT(%eax), %edx
    lea PAGES(%eax), %ebx
1:  mov \from(%ebx), %esi
    mov \to(%ebx), %edi
    mov $WORDS_PER_PAGE, %ecx
    rep movsl
    add $PAGE_ENTRY_BYTES, %ebx
    dec %edx
    jnz 1b
.endm

    .text

FUNCTION take_snapshot
    mov %cr3, %ecx
    .irp register, ebp, ebx, esi, edi, ecx
    push %\register
    .cfi_adjust_cfa_offset 4
    .cfi_rel_offset %\register, 0
    .endr
    mov %esp, STACK_POINTER(%eax)
    COPY_PAGES HOME, COPY
    xor %eax, %eax
.Lreturn:
    mov (%esp), %ecx
    mov %ecx, %cr3
    .irp register, ecx, edi, esi, ebx, ebp
    pop %\register
    .cfi_adjust_cfa_offset -4
    .cfi_restore %\register
    .endr
    ret
END take_snapshot

// The page directory and the descriptor tables that the CPU is using get overwritten too. That is
// harmless: both kernels are one build, so they have the same code and the same direct map.
FUNCTION return_to_snapshot
    .cfi_undefined %eip
    COPY_PAGES COPY, HOME
    mov STACK_POINTER(%eax), %esp
    mov $1, %eax
    jmp .Lreturn
END return_to_snapshot
