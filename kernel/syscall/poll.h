// Pipes, and waiting for any of several files.
#pragma once

#include "kernel/syscall/call.h"

namespace sys {

Result<void> pipe(VirtAddr descriptors);
Result<void> pipe2(VirtAddr descriptors, u32 flags);

Result<u32> poll(VirtAddr entries, u32 count, int milliseconds);
Result<u32> ppoll(VirtAddr entries, u32 count, VirtAddr timeout, VirtAddr mask, u32 mask_bytes);
Result<u32> ppoll_time64(VirtAddr entries, u32 count, VirtAddr timeout, VirtAddr mask,
                         u32 mask_bytes);

Result<u32> select(int count, VirtAddr readers, VirtAddr writers, VirtAddr urgent,
                   VirtAddr timeout);
// `mask` points to a pointer to the signal set and that set's size.
Result<u32> pselect6(int count, VirtAddr readers, VirtAddr writers, VirtAddr urgent,
                     VirtAddr timeout, VirtAddr mask);
Result<u32> pselect6_time64(int count, VirtAddr readers, VirtAddr writers, VirtAddr urgent,
                            VirtAddr timeout, VirtAddr mask);

}  // namespace sys
