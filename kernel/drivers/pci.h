// Just enough PCI to find the disk controller.
#pragma once

#include <optional>

#include "lib/types.h"

namespace drivers {

class PciFunction {
public:
    // The first function on bus 0 that is of this kind.
    static std::optional<PciFunction> find(u8 device_class, u8 subclass);

    // The first of the I/O ports that the firmware gave to base address register `index`, or 0.
    u16 io_ports(u32 index) const;
    // Lets it answer at its ports, and reach memory by itself.
    void enable_bus_mastering() const;

private:
    explicit PciFunction(u32 number) : number_(number) {}
    void select(u32 offset) const;
    u32 read(u32 offset) const;

    u32 number_;  // device * 8 + function
};

}  // namespace drivers
