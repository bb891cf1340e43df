// System calls that tell the time, sleep and set alarms.
#pragma once

#include "kernel/syscall/call.h"

namespace sys {

// The value of time_now() at a time of day, or zero for one before boot.
Nanoseconds since_boot(Nanoseconds wall_time);

Result<u32> time(VirtAddr seconds);
Result<void> gettimeofday(VirtAddr time, VirtAddr zone);
Result<void> clock_gettime(int clock, VirtAddr time);
Result<void> clock_gettime64(int clock, VirtAddr time);
Result<void> clock_getres(int clock, VirtAddr resolution);
Result<void> clock_getres_time64(int clock, VirtAddr resolution);

Result<void> nanosleep(VirtAddr duration, VirtAddr remaining);
Result<void> clock_nanosleep(int clock, u32 flags, VirtAddr time, VirtAddr remaining);
Result<void> clock_nanosleep_time64(int clock, u32 flags, VirtAddr time, VirtAddr remaining);

u32 alarm(u32 seconds);
Result<void> getitimer(u32 which, VirtAddr setting);
Result<void> setitimer(u32 which, VirtAddr setting, VirtAddr old_setting);

}  // namespace sys
