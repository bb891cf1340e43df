#include "kernel/vm/frame.h"

#include "kernel/vm/page_cache.h"
#include "kernel/vm/settings.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/trace.h"

namespace vm {

namespace {

// A file's page can always be asked for again; a swapped page only while something names its slot.
bool can_be_found_again(const Frame& frame) {
    return frame.object != nullptr && (!has_slot(frame) || slot_holders(frame.index) > 0);
}

void discard(Frame& frame) {
    if (frame.state == FrameState::InUse) frame.pool->remove(frame, Departure::Withdrawn);
    if (frame.state == FrameState::Standby) rescue(frame);
    if (frame.object != nullptr) remove_from_cache(frame);
    free_frame(frame);
}

// A Loose frame has been evicted or read ahead, and its I/O is over.
void settle(Frame& frame) {
    if (frame.dirty) {
        global_pool->add(frame);  // the write failed, and this is the only copy
    } else if (settings.page_buffering || frame.prefetched) {
        frame.state = FrameState::Standby;
        standby_frames.push_back(frame);
    } else {
        discard(frame);
    }
    trace(&Tracer::frame_changed, frame);
}

}  // namespace

void release_if_unused(Frame& frame) {
    if (frame.pins > 0 || !frame.sharers.empty() || frame.state == FrameState::Zero) return;
    if (!can_be_found_again(frame)) {
        discard(frame);
    } else if (frame.state == FrameState::Loose) {
        settle(frame);
    }
}

}  // namespace vm
