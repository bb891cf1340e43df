#include "kernel/vm/exercise.h"

#include "kernel/vm/address_space.h"
#include "kernel/vm/pageout.h"

namespace vm {

Result<VirtAddr> Exercise::begin(AddressSpace& space, u32 pages, u32 frame_count,
                                 const PolicyKind& kind, const PolicyOptions& options) {
    if (pages == 0 || frame_count == 0) return Error::Invalid;
    space.exercise = {};
    if (pages > USER_RANGE.pages() || !may_set_aside(frame_count)) return Error::NoMemory;
    Owned<Pool> pool = TRY(Pool::create(Pool::Purpose::Exercise, kind, options));
    Owned<Exercise> exercise = TRY(make<Exercise>(std::move(pool), frame_count));

    // Being marked Random also keeps the region from merging with ordinary neighbours.
    const VirtAddr start =
        TRY(space.map({.bytes = pages * PAGE_BYTES,
                       .traits = {.protection = READ_WRITE, .pattern = Pattern::Random}}));
    exercise->range = {start, start + pages * PAGE_BYTES};
    space.exercise = std::move(exercise);
    return start;
}

Exercise::Exercise(Owned<Pool> own_pool, u32 frame_count) : pool(std::move(own_pool)) {
    pool->quota = frame_count;
    frame_counts.set_aside += frame_count;
}

Exercise::~Exercise() { frame_counts.set_aside -= pool->quota; }

void Exercise::step(bool end_period) const {
    while (pool->cleaning_requested) clean_requested_pages(*pool);
    pool->sample();
    if (end_period) pool->tick();
}

}  // namespace vm
