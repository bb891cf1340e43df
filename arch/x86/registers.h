// A few of the CPU's system registers.
#pragma once

#include "lib/types.h"

namespace arch {

// The operand of lgdt and lidt.
struct [[gnu::packed]] TablePointer {
    u16 limit;
    const void* base;
};

// Model-specific registers: where sysenter goes.
enum Msr : u32 { SYSENTER_CS = 0x174, SYSENTER_ESP = 0x175, SYSENTER_EIP = 0x176 };

inline void write_msr(Msr msr, u32 value) {
    asm volatile("wrmsr" : : "c"(static_cast<u32>(msr)), "a"(value), "d"(0));
}

// The feature bits that CPUID leaf 1 gives in EDX.
extern u32 cpu_features;

}  // namespace arch
