// The date and the time of day, from the CMOS clock.
#pragma once

#include "lib/types.h"

namespace drivers {

// Sets the wall clock from the hardware. Call it at boot, and whenever the power has been off.
void read_hardware_clock();

// Time since the start of 1970, UTC. Never sleeps.
Nanoseconds wall_clock();

// What wall_clock() said when time_now() was zero.
Nanoseconds wall_clock_at_boot();

}  // namespace drivers
