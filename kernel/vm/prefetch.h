// Bringing pages in before they are asked for. It uses only frames that are spare, and the reads
// are done by the prefetch daemon, so nothing here sleeps.
#pragma once

#include "kernel/vm/address_space.h"

namespace vm {

// Starts reading a page, unless it is in memory. False if there is no frame or room in the queue.
bool start_prefetch(MemoryObject& object, u32 index);

// Waits until the queue has room. This one may sleep.
void wait_for_prefetch_queue();

// Call when page `index` had to be read or had been read ahead: if the file seems to be read in
// order, prefetches what follows.
void read_ahead_in_file(MemoryObject& object, u32 index, Pattern pattern);
// The same for a fault on a swapped page, going by the addresses of the process's faults.
void read_ahead_in_swap(AddressSpace& space, const Region& region, VirtAddr address);

// Maps the neighbours of a file page that are already in memory, to save their faults.
void fault_around(AddressSpace& space, const Region& region, VirtAddr address);

// A page that was read ahead has been used, or is being dropped unused.
void score_prefetch(Frame& frame, bool used);

}  // namespace vm
