// Sleeping until a word of memory changes. With no threads, it serves semaphores and mutexes that
// processes share, and the wake-ups that the C library makes just in case.
#pragma once

#include "kernel/syscall/call.h"

namespace sys {

Result<u32> futex(VirtAddr word, u32 operation, u32 value, VirtAddr timeout, u32 unused, u32 bits);
Result<u32> futex_time64(VirtAddr word, u32 operation, u32 value, VirtAddr timeout, u32 unused,
                         u32 bits);

}  // namespace sys
