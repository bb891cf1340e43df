// Bytes for /dev/urandom, getrandom and AT_RANDOM. They are well mixed, but the seed is only the
// CPU's cycle counter, so they are not fit for keys.
#pragma once

#include "lib/types.h"

namespace drivers {

// `to` is kernel memory. Never sleeps.
void fill_random(void* to, size_t bytes);

}  // namespace drivers
