#include "arch/x86/fpu.h"

namespace arch {
namespace {

constexpr FpuState INITIAL_STATE{};

// The bits of MXCSR that this CPU has (Intel SDM volume 1, section 11.6.6).
u32 mxcsr_bits = 0xFFBF;

}  // namespace

void FpuState::make_safe() { mxcsr &= mxcsr_bits; }

void reset_fpu() { INITIAL_STATE.load(); }

void init_fpu() {
    reset_fpu();
    FpuState state{};
    state.save();
    if (state.mxcsr_mask != 0) mxcsr_bits = state.mxcsr_mask;
}

}  // namespace arch
