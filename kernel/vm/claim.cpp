#include "kernel/vm/claim.h"

#include "kernel/vm/address_space.h"
#include "kernel/vm/system.h"
#include "kernel/vm/wait.h"

namespace vm {

namespace {

u32 claimed_frames = 0;
constinit WaitQueue claim_ended;

}  // namespace

Result<void> FrameClaim::take(u32 frame_count) {
    AddressSpace* space = current_space();
    if (space == nullptr) return {};
    space_ = space;
    if (space->claims++ > 0) return {};

    while (claimed_frames > 0 && claimed_frames + frame_count > pageable_capacity())
        TRY(claim_ended.wait(WakeOn::Kill));
    frames_ = frame_count;
    claimed_frames += frame_count;
    return {};
}

FrameClaim::~FrameClaim() {
    if (space_ == nullptr) return;
    space_->claims--;
    claimed_frames -= frames_;
    if (frames_ > 0) claim_ended.wake_all();
}

bool claims_are_unmet() { return frame_counts.user < claimed_frames + frame_counts.set_aside; }

}  // namespace vm
