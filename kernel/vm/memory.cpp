#include "kernel/vm/memory.h"

#include <algorithm>

#include "kernel/vm/address_space.h"
#include "kernel/vm/allocation.h"
#include "kernel/vm/load_control.h"
#include "kernel/vm/page_cache.h"
#include "kernel/vm/page_io.h"
#include "kernel/vm/pageout.h"
#include "kernel/vm/trace.h"

namespace vm {

namespace {

// Sampling visits every page, so the more there are the less often it is done.
constexpr u32 LEAST_SAMPLE_TICKS = 2;
constexpr u32 PAGES_SAMPLED_PER_TICK = 2048;
constexpr u32 AUDIT_TICKS = 25;

u32 ticks = 0;
u32 ticks_since_sample = 0;

void sample_if_due() {
    if (++ticks_since_sample <
        std::max(LEAST_SAMPLE_TICKS, frame_counts.user / PAGES_SAMPLED_PER_TICK))
        return;
    ticks_since_sample = 0;
    const TlbBatch batch;
    for (Pool& pool : replacement_pools) {
        pool.sample();
        pool.tick();
    }
}

void review() {
    for (AddressSpace& space : all_spaces) {
        review_quota(space);
        review_activity(space);
    }
    review_load();
}

}  // namespace

Result<void> init(std::span<const PhysRange> usable) {
    TRY(init_frames(usable));
    TRY(init_pools());
    return init_page_cache();
}

void on_tick(AddressSpace* running) {
    const bool idle = running == nullptr;
    ticks++;
    if (!idle) charge_tick(*running);
    // Pages do not age while the machine has nothing at all to do.
    if (!idle || busy_frames() > 0) sample_if_due();
    watch_load(idle);
    if (ticks % REVIEW_TICKS == 0) review();
    update_quotas();
    schedule_cleaning(idle);
    trace(&Tracer::ticked, running);
    if (CHECKED_BUILD && ticks % AUDIT_TICKS == 0) audit();
}

bool do_idle_work() { return settings.prezero && zero_a_free_frame(); }

}  // namespace vm
