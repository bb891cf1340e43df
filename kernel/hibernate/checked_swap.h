// User pages stay in swap across the power cut, and resume has no time to read them all. So each
// gets a checksum beforehand, which is tested when a fault brings the page back. A page that fails
// is a read error, and costs only the process that needs it.
#pragma once

#include "lib/result.h"

namespace hibernate {

// Puts a checking layer between each swap area and its disk, unless there is one already. No page
// may be under I/O. Never sleeps.
Result<void> start_checking_swap();

// Reads the slots in use that have no checksum yet, and notes theirs. A slot that is written
// meanwhile may be left without. No swapoff may be under way, or start. May sleep.
Result<void> record_swap_checksums();

}  // namespace hibernate
