// Frames that can be had without sleeping: the free list, and the standby list behind it.
#pragma once

#include "kernel/vm/frame.h"
#include "kernel/vm/settings.h"

namespace vm {

// Free frames that only the heap may take.
constexpr u32 HEAP_RESERVE = 12;

// The most frames that one instruction can need at once: two each for its code, its source and
// its destination, and two more while one of those is copied on write.
constexpr u32 MINIMUM_FRAMES = 8;

struct FrameCounts {
    u32 total = 0;  // = free + kernel + user
    u32 free = 0;
    u32 kernel = 0;
    u32 user = 0;       // standby frames included
    u32 set_aside = 0;  // promised to mlock and to exercises, so that eviction cannot have them
    u32 heap_blocks = 0;
};
extern FrameCounts frame_counts;

// Builds the frame table, in the first range with room for it, and frees the rest.
Result<void> init_frames(std::span<const PhysRange> usable);

// The most frames that user pages may hold, given what the kernel uses now and the frames setting.
u32 user_capacity();
// The part of that which replacement works with.
u32 pageable_capacity();
// False if promising this many more frames would leave replacement too few to work with.
bool may_set_aside(u32 frame_count);
// How many more user pages would fit without evicting one.
u32 available_frames();
// False once the kernel has so many frames that user pages would have too few.
bool kernel_may_grow(FrameState use);

enum class Fill : u8 { Anything, Zeros };

// These return null if a page would have to be evicted first.
Frame* take_user_frame(Fill fill);
Frame* take_kernel_frame(FrameState use, u32 leaving_free);
// A free frame for a user page, whatever the frames setting says. Null if there is none.
Frame* take_frame_beyond_cap(Fill fill);

// Returns a frame to the free list. It is in no list, and nothing refers to it.
void free_frame(Frame& frame);

// Takes a frame off the standby list, with its contents, and leaves it Loose.
void rescue(Frame& frame);
// Forgets the contents of a frame on standby, and frees it.
void free_standby(Frame& frame);
// Frees the frame that has been on standby longest. False if there is none.
bool free_oldest_standby();

// Clears one free frame for a later zero-fill fault. False if enough are ready.
bool zero_a_free_frame();

// Puts back what free frames are expected to hold, after they were borrowed or the power was off.
void refill_free_frames();

// In the checked build the fail_allocation setting makes one allocation fail, to test recovery.
inline bool allocation_should_fail() {
    return CHECKED_BUILD && settings.fail_allocation != 0 && --settings.fail_allocation == 0;
}

// For the audit.
using FrameList = List<Frame, &Frame::link>;
extern FrameList free_frames;
extern FrameList zeroed_frames;
extern FrameList standby_frames;

// The page of zeros that untouched memory is read from.
extern Frame* zero_frame;

}  // namespace vm
