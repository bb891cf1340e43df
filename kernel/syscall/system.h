// System calls about the machine as a whole, and about users, of whom there is only root.
#pragma once

#include "kernel/syscall/call.h"

namespace sys {

Result<void> uname(VirtAddr names);
Result<void> sysinfo(VirtAddr info);
Result<u32> getrandom(VirtAddr buffer, u32 size, u32 flags);
Result<void> reboot(u32 magic, u32 second_magic, u32 command);

// Each serves for user and group ids alike. Asking for any id but 0 fails with EPERM.
u32 get_id();
Result<void> get_three_ids(VirtAddr real, VirtAddr effective, VirtAddr saved);
Result<void> set_id(u32 id);
Result<void> set_two_ids(u32 real, u32 effective);
Result<void> set_three_ids(u32 real, u32 effective, u32 saved);
Result<u32> getgroups32(int room);
Result<void> setgroups32(u32 count);

}  // namespace sys
