// The ioctl requests that are about a terminal or a disk.
#pragma once

#include "kernel/fs/file.h"

namespace sys {

// NotTerminal if `file` does not know the request. May sleep.
Result<void> control_device(fs::File& file, u32 request, VirtAddr argument);

}  // namespace sys
