// The page-out daemon evicts and writes pages ahead of need, so that a fault seldom has to.
#pragma once

#include "lib/types.h"

namespace vm {

// The daemon wakes when fewer frames than the low mark are available, and stops at the high one.
u32 low_watermark();
inline u32 high_watermark() { return 2 * low_watermark(); }

// Call after taking a frame.
void wake_pageout_if_low();
// Call on every tick, to start any cleaning that is due.
void schedule_cleaning(bool cpu_idle);

class Pool;
// Writes back one batch of the pages that the pool's policy asked to have cleaned, and leaves
// `cleaning_requested` set if there may be more. May sleep.
void clean_requested_pages(Pool& pool);

}  // namespace vm
