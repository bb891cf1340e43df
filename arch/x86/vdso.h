// The vDSO: one page of the kernel that every program can read and run. See vdso.S.
#pragma once

#include "lib/address.h"

extern "C" const u8 vdso_start[], vdso_system_call[], vdso_after_call[], vdso_sigreturn[],
    vdso_rt_sigreturn[];

namespace arch {

inline VirtAddr vdso_address(const u8* symbol) { return VirtAddr(reinterpret_cast<u32>(symbol)); }

}  // namespace arch
