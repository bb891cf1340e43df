#include "arch/x86/irq.h"

#include "arch/x86/io.h"

namespace arch {
namespace {

// Each controller has a command port, and a data port after it.
constexpr u16 MASTER = 0x20;
constexpr u16 SLAVE = 0xA0;
// The master's line that the slave is wired to.
constexpr u8 CASCADE_IRQ = 2;
constexpr u32 FIRST_SLAVE_IRQ = 8;

// Handlers never nest, so the master need not wait to hear that one has ended. The slave must: with
// two interrupts waiting its output would otherwise never fall, and the master, which notices only
// a rising edge, would never hear from it again.
constexpr u8 AUTOMATIC_END_OF_INTERRUPT = 0x03;
constexpr u8 EXPLICIT_END_OF_INTERRUPT = 0x01;
constexpr u8 END_OF_INTERRUPT = 0x20;

IrqHandler handlers[IRQ_COUNT];

void init_controller(u16 port, u8 first_vector, u8 wiring, u8 mode) {
    constexpr u8 BEGIN_SETUP = 0x11;
    out8(port, BEGIN_SETUP);
    out8(port + 1, first_vector);
    out8(port + 1, wiring);
    out8(port + 1, mode);
}

void write_masks() {
    u32 enabled = 1 << CASCADE_IRQ;
    for (u32 irq = 0; irq < IRQ_COUNT; irq++) {
        if (handlers[irq] != nullptr) enabled |= 1 << irq;
    }
    out8(MASTER + 1, ~enabled);
    out8(SLAVE + 1, ~enabled >> 8);
}

}  // namespace

void init_irqs() {
    init_controller(MASTER, FIRST_IRQ_VECTOR, 1 << CASCADE_IRQ, AUTOMATIC_END_OF_INTERRUPT);
    init_controller(SLAVE, FIRST_IRQ_VECTOR + FIRST_SLAVE_IRQ, CASCADE_IRQ,
                    EXPLICIT_END_OF_INTERRUPT);
    write_masks();
}

void on_irq(u32 irq, IrqHandler handler) {
    handlers[irq] = handler;
    write_masks();
}

void run_irq_handler(u32 irq) {
    if (irq >= FIRST_SLAVE_IRQ) out8(SLAVE, END_OF_INTERRUPT);
    if (handlers[irq] != nullptr) handlers[irq]();
}

}  // namespace arch
