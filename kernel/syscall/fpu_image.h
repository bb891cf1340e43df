// The FPU's registers as a signal handler sees them (struct _fpstate): the x87's in the old layout
// of fsave, followed by all of them in the layout of fxsave.
#pragma once

#include "lib/address.h"
#include "lib/result.h"

namespace sys {

constexpr u32 FPU_IMAGE_BYTES = 112 + 512;

// Between the CPU and the running process's memory. Loading from null resets the registers.
// May sleep.
Result<void> store_fpu_image(VirtAddr to);
Result<void> load_fpu_image(VirtAddr from);

}  // namespace sys
