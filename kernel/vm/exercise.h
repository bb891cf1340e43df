// A textbook exercise on the real MMU: a range of pages with a small pool of their own. The timer,
// the daemons and other processes leave that pool alone, so its faults can be counted exactly.
#pragma once

#include "kernel/vm/pool.h"

namespace vm {

class AddressSpace;

class Exercise : NonCopyable {
public:
    // Maps `pages` fresh pages, to be held in `frame_count` frames, in place of any earlier
    // exercise of the address space. Returns their address. May sleep.
    static Result<VirtAddr> begin(AddressSpace& space, u32 pages, u32 frame_count,
                                  const PolicyKind& kind, const PolicyOptions& options);

    Exercise(Owned<Pool> own_pool, u32 frame_count);
    ~Exercise();

    // Does, after one reference, what the timer and the page-out daemon do for other pools. May
    // sleep.
    void step(bool end_period) const;

    VirtRange range;
    Owned<Pool> pool;
};

}  // namespace vm
