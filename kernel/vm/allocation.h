// Frame allocation: under every mode but the global one, each process has a pool, and the mode
// decides the quotas. None of this sleeps.
#pragma once

#include "kernel/vm/pool.h"
#include "kernel/vm/settings.h"

namespace vm {

// Changes the mode, and moves the pages into the pools that it calls for.
void set_allocation(Allocation mode);

// Shares the frames out again.
void update_quotas();
// Something that quotas depend on has changed, so they are updated before one is next enforced.
inline bool quotas_are_stale = false;

// A process's pool is full and needs a frame: raises its quota, if the mode says that it should.
void reconsider_quota(Pool& pool);
// Page-fault frequency: at the end of a period, raises or lowers the quota by the fault rate.
void review_quota(AddressSpace& space);

}  // namespace vm
