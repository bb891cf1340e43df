// The page cache finds the frame, if there is one, that holds a given page of a given object. It
// serves read, write, mmap and exec, and under swap's name it is also the swap cache.
#pragma once

#include "kernel/vm/memory_object.h"
#include "kernel/vm/pool.h"

namespace vm {

Result<void> init_page_cache();

// Null if the page is not in memory. The frame may be busy.
Frame* find_cached(const MemoryObject& object, u32 index);
void add_to_cache(Frame& frame, MemoryObject& object, u32 index);
void remove_from_cache(Frame& frame);

// Where a page of a file goes when `space` brings it in. Null means the kernel itself.
Placement file_placement(AddressSpace* space, const MemoryObject& object, u32 index);

struct CachedPage {
    Pin frame;
    bool was_read = false;   // this call read it from disk
    bool was_ahead = false;  // it had been read ahead, and this is its first use
};

// Returns a page, in a pool and not busy, reading it if need be. May sleep.
Result<CachedPage> get_page(MemoryObject& object, u32 index, const Placement& placement);

}  // namespace vm
