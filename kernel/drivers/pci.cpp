#include "kernel/drivers/pci.h"

#include "arch/x86/io.h"

namespace drivers {
namespace {

constexpr u16 ADDRESS_PORT = 0xCF8;
constexpr u16 DATA_PORT = 0xCFC;
constexpr u32 CONFIGURATION_ACCESS = 1U << 31;
constexpr u32 FUNCTIONS_PER_BUS = 256;

// Offsets in a function's configuration space.
constexpr u32 COMMAND = 0x04;
constexpr u32 CLASS = 0x08;  // class (bits 31-24), subclass (23-16), interface, revision
constexpr u32 BASE_ADDRESSES = 0x10;

constexpr u16 ANSWER_IO = 0x01;  // COMMAND
constexpr u16 BUS_MASTER = 0x04;
constexpr u32 IS_IO_SPACE = 0x01;  // a base address
constexpr u32 PORT_BITS = 0xFFFC;

}  // namespace

std::optional<PciFunction> PciFunction::find(u8 device_class, u8 subclass) {
    for (u32 number = 0; number < FUNCTIONS_PER_BUS; number++) {
        const PciFunction function(number);
        if (function.read(CLASS) >> 16 == device_class * 256U + subclass) return function;
    }
    return std::nullopt;
}

u16 PciFunction::io_ports(u32 index) const {
    const u32 address = read(BASE_ADDRESSES + index * sizeof(u32));
    return (address & IS_IO_SPACE) != 0 ? address & PORT_BITS : 0;
}

void PciFunction::enable_bus_mastering() const {
    select(COMMAND);
    arch::out16(DATA_PORT, arch::in16(DATA_PORT) | ANSWER_IO | BUS_MASTER);
}

void PciFunction::select(u32 offset) const {
    arch::out32(ADDRESS_PORT, CONFIGURATION_ACCESS | number_ << 8 | offset);
}

u32 PciFunction::read(u32 offset) const {
    select(offset);
    return arch::in32(DATA_PORT);
}

}  // namespace drivers
