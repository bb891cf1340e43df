// The x87 and SSE registers. They belong to user programs: the few kernel routines that use one
// put back what it held.
#pragma once

#include "lib/types.h"

namespace arch {

// The registers as fxsave stores them (Intel SDM volume 1, section 10.5.1). FpuState{} holds the
// values that a program starts with. Without the braces the arrays are left for the caller to fill.
struct alignas(16) FpuState {
    u16 control = 0x37F;
    u16 status = 0;
    u16 tags_in_use = 0;  // one bit for each x87 register
    u16 opcode = 0;
    u32 instruction = 0;
    u32 instruction_segment = 0;
    u32 operand = 0;
    u32 operand_segment = 0;
    u32 mxcsr = 0x1F80;
    u32 mxcsr_mask = 0;
    u8 x87[8][16];
    u8 xmm[8][16];
    u8 reserved[224];

    void save() { asm volatile("fxsave %0" : "+m"(*this)); }
    void load() const { asm volatile("fxrstor %0" : : "m"(*this)); }
    // Clears the bits that would make load() fault, in a state that came from a program.
    void make_safe();
};
static_assert(sizeof(FpuState) == 512);

void init_fpu();

// Loads the registers that a program starts with.
void reset_fpu();

}  // namespace arch
