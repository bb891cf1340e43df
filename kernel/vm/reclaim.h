// Finding a frame when none is free.
#pragma once

#include "kernel/vm/page_io.h"
#include "kernel/vm/pool.h"

namespace vm {

// A Loose frame for a page that will join `pool`, evicting another page if need be. If memory and
// swap are both full the largest process is killed. Interrupted if that is this one. May sleep.
Result<Pin> allocate_page(Pool& pool, Fill fill);

// Local replacement: if the pool is at its quota, evicts a page from it. May sleep.
void make_room(Pool& pool);

// Evicts up to `wanted` pages from whichever pools can best spare them, and returns how many it
// did. May sleep.
u32 reclaim(u32 wanted);

// A dirty page that has never been in swap needs a free slot. A clean one is all zeros.
bool needs_new_slot(const Frame& frame);

// False while the page is pinned or locked, or is dirty and has nowhere to go: swap is full, or
// its write has just failed.
bool is_evictable(const Frame& frame);

// Takes an evictable page from its pool and from every process. If it is clean its frame can be
// reused at once; if not, once `writes` has been run.
void evict(Frame& frame, const char* reason, PageBatch& writes);

// Evicts the pages of a range that its process alone maps. With Keep::Nothing their frames skip the
// standby list. Only that process may call it. May sleep.
enum class Keep : u8 { OnStandby, Nothing };
void evict_range(const AddressSpace& space, VirtRange range, const char* reason, Keep keep);

// Adds a dirty, evictable page to `writes`, and leaves it mapped.
void clean(Frame& frame, PageBatch& writes);

// Has the largest process killed, and gives it time to go. May sleep.
Result<void> out_of_memory();

}  // namespace vm
