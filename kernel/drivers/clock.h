// The date and the time of day, from the CMOS clock.
#pragma once

#include "lib/types.h"

namespace drivers {

// Sets the wall clock from the hardware. Call it at boot, and whenever the power has been off.
void read_hardware_clock();

// Time since the start of 1970, UTC. Never sleeps.
Nanoseconds wall_clock();

// time_now() stands still while the power is off. The first of these goes on, and the second is
// the difference.
Nanoseconds time_since_boot();
Nanoseconds time_hibernated();

// What wall_clock() said when time_since_boot() was zero.
Nanoseconds wall_clock_at_boot();

}  // namespace drivers
