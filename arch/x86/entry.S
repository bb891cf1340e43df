// Every way into the kernel, and the two ways out. Each entry builds a TrapFrame (trap.h).
#include "arch/x86/assembly.h"
#include "arch/x86/segments.h"

// Offsets in a TrapFrame.
#define FRAME_EBP 8
#define FRAME_CR2 12
#define FRAME_SEGMENTS 32
#define FRAME_VECTOR 36
#define FRAME_ERROR 40
#define FRAME_EIP 44
#define FRAME_EFLAGS 52
#define FRAME_ESP 56

#define USER_END 0xC0000000
#define FLAG_INTERRUPTS 0x200
// Trap, direction, nested task, alignment check and ID: flags that sysenter and sysexit leave alone.
#define UNUSUAL_FLAGS 0x244500

// Loading a segment register is slow, so the kernel runs with the DS and ES that programs have,
// and touches them only for the rare program that has changed them.
#define USUAL_SEGMENTS (USER_DATA << 16 | USER_DATA)

// Tells the debugger where the interrupted code's EIP and ESP are. It counts from the ESP field.
.macro DESCRIBE_RETURN
    .cfi_offset %eip, FRAME_EIP - FRAME_ESP
    // In DWARF's stack language: the old ESP is in the frame if CS says user mode, and else is
    // where the frame ends.
    .cfi_escape 0x16, 4, 13, 0x12, 0x38, 0x1C, 0x06, 0x33, 0x1A, 0x28, 3, 0, 0x2F, 1, 0, 0x06
.endm

// Tells the debugger that ESP points at a TrapFrame, so that a backtrace can cross it.
.macro DESCRIBE_FRAME
    .cfi_signal_frame
    .cfi_def_cfa %esp, FRAME_ESP
    .set .Loffset, -FRAME_ESP
    .irp register, edi, esi, ebp, esp, ebx, edx, ecx, eax
    .cfi_offset %\register, .Loffset
    .set .Loffset, .Loffset + 4
    .endr
    DESCRIBE_RETURN
.endm

// Completes a frame that has been built as far as its vector.
.macro SAVE_REGISTERS
    pushw %ds
    pushw %es
    pusha
    DESCRIBE_FRAME
    cld
    cmpl $USUAL_SEGMENTS, FRAME_SEGMENTS(%esp)
    je 1f
    mov $USER_DATA, %eax
    mov %eax, %ds
    mov %eax, %es
1:
.endm

.macro RETURN_FROM_TRAP
    cmpl $USUAL_SEGMENTS, FRAME_SEGMENTS(%esp)
    jne return_with_unusual_segments
    popa
    add $(FRAME_EIP - FRAME_SEGMENTS), %esp
    iret
.endm

    .text

// The exceptions and IRQs. Each stub makes its frame look alike, and adds itself to trap_stubs.
    .pushsection .rodata
    .balign 4
    .globl trap_stubs
trap_stubs:
    .popsection

FUNCTION trap_entry
    .set .Lvector, 0
    .rept 48
2:  .if (0x60227D00 >> .Lvector) & 1 == 0  // the CPU pushes no error code for these
    push $0
    .endif
    push $.Lvector
    jmp 3f
    .pushsection .rodata
    .long 2b
    .popsection
    .set .Lvector, .Lvector + 1
    .endr
3:  SAVE_REGISTERS
    mov %esp, %eax
    call on_trap
return_from_trap:
    RETURN_FROM_TRAP
return_with_unusual_segments:
    popa
    popw %es
    popw %ds
    add $(FRAME_EIP - FRAME_VECTOR), %esp
    iret
END trap_entry

// To the debugger this first instruction looks like a function that the faulting one has called,
// so that `next` steps over a page fault.
FUNCTION page_fault_entry
    .cfi_def_cfa %esp, FRAME_ESP - FRAME_ERROR
    DESCRIBE_RETURN
    push $14
END page_fault_entry
FUNCTION page_fault_trap
    SAVE_REGISTERS
    mov %cr2, %eax  // at once, because the next fault overwrites it
    mov %eax, FRAME_CR2(%esp)
    mov %esp, %eax
    call on_page_fault
    RETURN_FROM_TRAP
END page_fault_trap

// int $0x80, with the call's number in EAX.
FUNCTION system_call_entry
    push %eax
    push $0x80
    SAVE_REGISTERS
    mov %esp, %eax
    call on_system_call
    RETURN_FROM_TRAP
END system_call_entry

// The quick way to make a call. sysenter saves nothing, so the stub in vdso.S puts the user's stack
// pointer in EBP, and the call always returns to that stub.
FUNCTION sysenter_entry
    push $USER_DATA
    push %ebp
    pushf
    orl $FLAG_INTERRUPTS, (%esp)
    push $USER_CODE
    push $vdso_after_call
    push %eax
    push $0x80
    SAVE_REGISTERS
    testl $UNUSUAL_FLAGS, FRAME_EFLAGS(%esp)
    jnz .Lclear_flags
.Lfetch_ebp:
    // The sixth argument, which was in EBP, is on top of the user's stack.
    cmp $(USER_END - 4), %ebp
    ja .Lbad_stack
1:  mov (%ebp), %ebp
2:  mov %ebp, FRAME_EBP(%esp)
    USER_ACCESS 1b, 2b, .Lbad_stack
.Lcall:
    mov %esp, %eax
    call on_system_call

    // sysexit restores only EIP and ESP. That is enough unless the call changed its own frame.
    cmpl $vdso_after_call, FRAME_EIP(%esp)
    jne return_from_trap
    cmpl $USUAL_SEGMENTS, FRAME_SEGMENTS(%esp)
    jne return_from_trap
    testl $UNUSUAL_FLAGS, FRAME_EFLAGS(%esp)
    jnz return_from_trap
    popa
    mov (FRAME_EIP - FRAME_SEGMENTS)(%esp), %edx
    mov (FRAME_ESP - FRAME_SEGMENTS)(%esp), %ecx
    sti  // takes effect after the next instruction
    sysexit

.Lclear_flags:
    push $0
    popf
    jmp .Lfetch_ebp
.Lbad_stack:
    movl $-1, FRAME_ERROR(%esp)  // no call has this number
    jmp .Lcall
END sysenter_entry

// void switch_stack(u32* save_to, u32 resume): parks this thread, and resumes another where it
// last called this function. The compiler expects these four registers to survive a call.
FUNCTION switch_stack
    .irp register, ebp, ebx, esi, edi
    push %\register
    .cfi_adjust_cfa_offset 4
    .cfi_rel_offset %\register, 0
    .endr
    // A trap leaves some of its program's flags set, and sysexit would hand them to the next one.
    push $0
    .cfi_adjust_cfa_offset 4
    popf
    .cfi_adjust_cfa_offset -4
    mov %esp, (%eax)
    mov %edx, %esp
    .irp register, edi, esi, ebx, ebp
    pop %\register
    .cfi_adjust_cfa_offset -4
    .cfi_restore %\register
    .endr
    ret
END switch_stack

// A new thread "returns" here from switch_stack (see context.h). It calls EBX(ESI), and then enters
// user mode through the TrapFrame at the top of its stack.
FUNCTION thread_entry
    DESCRIBE_FRAME
    mov %esi, %eax
    call *%ebx
    RETURN_FROM_TRAP
END thread_entry
