// The I/O ports, through which the kernel talks to devices.
#pragma once

#include "lib/types.h"

namespace arch {

template <typename T>
T read_port(u16 port) {
    T value;
    asm volatile("in %1, %0" : "=a"(value) : "Nd"(port) : "memory");
    return value;
}

template <typename T>
void write_port(u16 port, T value) {
    asm volatile("out %0, %1" : : "a"(value), "Nd"(port) : "memory");
}

inline u8 in8(u16 port) { return read_port<u8>(port); }
inline u16 in16(u16 port) { return read_port<u16>(port); }
inline u32 in32(u16 port) { return read_port<u32>(port); }
inline void out8(u16 port, u8 value) { write_port(port, value); }
inline void out16(u16 port, u16 value) { write_port(port, value); }
inline void out32(u16 port, u32 value) { write_port(port, value); }

}  // namespace arch
