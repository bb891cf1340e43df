// Interrupts from devices, through the PC's two 8259A controllers.
#pragma once

#include "lib/types.h"

namespace arch {

constexpr u32 IRQ_COUNT = 16;
// IRQ n arrives as this vector plus n.
constexpr u32 FIRST_IRQ_VECTOR = 32;

// A handler must not sleep, and need not acknowledge the controller. It may be called for no
// reason. Lines are edge-triggered, so it must leave its device with nothing more to report.
using IrqHandler = void (*)();

// Unmasks the line and gives it its one handler.
void on_irq(u32 irq, IrqHandler handler);

// Programs the controllers, and unmasks the lines that have a handler.
void init_irqs();

void run_irq_handler(u32 irq);

// Runs the handlers of the interrupts that are pending now.
inline void poll_interrupts() { asm volatile("sti; nop; cli" ::: "memory"); }

// Stops the CPU until an interrupt has been handled.
inline void wait_for_interrupt() { asm volatile("sti; hlt; cli" ::: "memory"); }

}  // namespace arch
