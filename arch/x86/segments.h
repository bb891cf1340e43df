// Segments. Paging does all the protection, so each one spans the whole address space, but for the
// three through which a program finds its thread-local storage (TLS).
#pragma once

// The numbers are Linux's, which debuggers know. Assembly files include them too.
#define KERNEL_CODE 0x60
#define KERNEL_DATA 0x68
#define USER_CODE 0x73
#define USER_DATA 0x7B
#define MAIN_TASK 0x80
#define DOUBLE_FAULT_TASK 0x88

#ifndef __ASSEMBLER__

#include "lib/types.h"

namespace arch {

// An entry of the global descriptor table (Intel SDM volume 3, section 3.4.5):
//
//   63      56 55  52 51   48 47     40 39        16 15        0
//   | base hi | flags | limit |  access  |  base low  | limit low |
struct Descriptor {
    enum Access : u8 {
        ACCESSED = 0x01,
        WRITABLE = 0x02,
        EXPAND_DOWN = 0x04,
        CODE = 0x08,
        CODE_OR_DATA = 0x10,
        RING_3 = 0x60,
        PRESENT = 0x80,
    };
    enum Flags : u8 { AVAILABLE = 1, BITS_32 = 4, LIMIT_IN_PAGES = 8 };

    static constexpr Descriptor make(u32 base, u32 limit, u8 access, u8 flags) {
        return {(base << 16) | (limit & 0xFFFF), (base & 0xFF000000) | (flags << 20) |
                                                     (limit & 0xF0000) | (access << 8) |
                                                     ((base >> 16) & 0xFF)};
    }
    u32 base() const { return (low >> 16) | ((high & 0xFF) << 16) | (high & 0xFF000000); }
    u32 limit() const { return (low & 0xFFFF) | (high & 0xF0000); }
    u8 access() const { return high >> 8; }
    u8 flags() const { return (high >> 20) & 0xF; }
    bool present() const { return (access() & PRESENT) != 0; }
    bool operator==(const Descriptor&) const = default;

    u32 low = 0;
    u32 high = 0;
};

// A process's own segments: its three TLS descriptors, and its FS and GS.
struct UserSegments {
    static constexpr u32 FIRST_TLS = 6;
    static constexpr u32 TLS_COUNT = 3;

    // Takes FS and GS from the CPU.
    void save();
    // Gives everything to the CPU. A selector that names no usable segment becomes null.
    void load() const;

    Descriptor tls[TLS_COUNT];
    u16 fs = 0;
    u16 gs = 0;
};

// `selector` if a program could load it into a data segment register now, and else null.
u16 safe_selector(u16 selector);

void init_segments();

// Says where the CPU is to put its stack when it leaves user mode.
void set_kernel_stack(u32 top);

}  // namespace arch

#endif
