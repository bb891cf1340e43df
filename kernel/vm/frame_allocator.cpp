#include "kernel/vm/frame_allocator.h"

#include <algorithm>

#include "kernel/vm/page_cache.h"
#include "kernel/vm/settings.h"
#include "kernel/vm/trace.h"

namespace vm {

std::span<Frame> frames;
FrameCounts frame_counts;
constinit FrameList free_frames;
constinit FrameList zeroed_frames;
constinit FrameList standby_frames;
Frame* zero_frame;

namespace {

constexpr u32 POISON = 0xDEADF4EE;
constexpr u32 ZEROED_FRAMES_WANTED = 256;

constexpr u32 PAGE_WORDS = PAGE_BYTES / sizeof(u32);

// These two loops are most of what the checked build costs, so they are unrolled.
void poison(const Frame& frame) {
    u32* words = arch::to_pointer<u32>(frame.address());
#pragma GCC unroll 64
    for (u32 i = 0; i < PAGE_WORDS; i++) words[i] = POISON;
}

void check_poison(const Frame& frame) {
    const u32* words = arch::to_pointer<u32>(frame.address());
    u32 changed = 0;
#pragma GCC unroll 64
    for (u32 i = 0; i < PAGE_WORDS; i++) changed |= words[i] ^ POISON;
    if (changed == 0) return;
    while (*words == POISON) words++;
    panic("broken invariant: a free frame is never written (physical address 0x%08x)",
          arch::to_physical(words).value);
}

u32 excess(u32 amount, u32 over) { return amount > over ? amount - over : 0; }

u32 frame_cap() { return settings.frames == 0 ? frame_counts.total : settings.frames; }

// The last frame freed is the first reused, while it is still in the CPU's caches.
void add_to_free_list(Frame& frame) {
    if (CHECKED_BUILD) poison(frame);
    frame.state = FrameState::Free;
    free_frames.push_front(frame);
    frame_counts.free++;
}

Frame& pop_unzeroed() {
    Frame& frame = *free_frames.pop_front();
    if (CHECKED_BUILD) check_poison(frame);
    return frame;
}

// There must be a free frame.
Frame& take_free_frame(FrameState use, Fill fill) {
    const bool ready = fill == Fill::Zeros && settings.prezero && !zeroed_frames.empty();
    Frame& frame = ready || free_frames.empty() ? *zeroed_frames.pop_front() : pop_unzeroed();
    if (ready) {
        count(Counter::PrezeroedUsed);
    } else if (fill == Fill::Zeros) {
        arch::clear_page(frame.address());
    }
    frame.state = use;
    frame_counts.free--;
    count(Counter::Allocated);
    return frame;
}

}  // namespace

Result<void> init_frames(std::span<const PhysRange> usable) {
    u32 frame_count = 0;
    for (const PhysRange& range : usable)
        frame_count = std::max(frame_count, range.end.page_number());
    const u32 table_bytes = pages_for(frame_count * sizeof(Frame)) * PAGE_BYTES;

    const auto home = std::find_if(usable.begin(), usable.end(),
                                   [&](PhysRange range) { return range.bytes() >= table_bytes; });
    if (home == usable.end()) return Error::NoMemory;
    const PhysRange table{home->start, home->start + table_bytes};
    frames = {arch::to_pointer<Frame>(table.start), frame_count};
    for (Frame& frame : frames) new (&frame) Frame;

    for (const PhysRange& range : usable) {
        for (u32 number = range.end.page_number(); number-- > range.start.page_number();) {
            if (!table.contains(PhysAddr::of_page(number))) add_to_free_list(frames[number]);
        }
    }
    frame_counts.total = frame_counts.free;
    if (frame_counts.total < HEAP_RESERVE + 4 * MINIMUM_FRAMES) return Error::NoMemory;

    zero_frame = &take_free_frame(FrameState::Zero, Fill::Zeros);
    frame_counts.kernel++;
    return {};
}

u32 user_capacity() {
    return std::min(frame_cap(), excess(frame_counts.total, frame_counts.kernel + HEAP_RESERVE));
}

u32 pageable_capacity() { return excess(user_capacity(), frame_counts.set_aside); }

bool may_set_aside(u32 frame_count) {
    return frame_count <=
           excess(pageable_capacity(), std::max(user_capacity() / 4, MINIMUM_FRAMES));
}

u32 available_frames() {
    return excess(user_capacity() + standby_frames.size(), frame_counts.user);
}

bool kernel_may_grow(FrameState use) {
    // The heap may go further, so that small calls still work when fork no longer does.
    const u32 share = frame_counts.total / (use == FrameState::Heap ? 16 : 8);
    const u32 kept_for_users = frame_counts.set_aside + std::max(share, 2 * MINIMUM_FRAMES);
    return frame_counts.kernel + HEAP_RESERVE + kept_for_users < frame_counts.total;
}

Frame* take_user_frame(Fill fill) {
    while (frame_counts.free <= HEAP_RESERVE || frame_counts.user >= frame_cap()) {
        if (!free_oldest_standby()) return nullptr;
    }
    frame_counts.user++;
    return &take_free_frame(FrameState::Loose, fill);
}

[[gnu::cold]] Frame* take_frame_beyond_cap(Fill fill) {
    if (frame_counts.free <= HEAP_RESERVE) return nullptr;
    frame_counts.user++;
    return &take_free_frame(FrameState::Loose, fill);
}

Frame* take_kernel_frame(FrameState use, u32 leaving_free) {
    while (frame_counts.free <= leaving_free) {
        if (!free_oldest_standby()) return nullptr;
    }
    frame_counts.kernel++;
    Frame& frame = take_free_frame(use, Fill::Anything);
    trace(&Tracer::frame_changed, frame);
    return &frame;
}

void free_frame(Frame& frame) {
    ASSERT(frame.state != FrameState::Free, "a frame is freed only once");
    ASSERT(frame.sharers.empty() && frame.pins == 0 && frame.object == nullptr,
           "a frame is freed only when nothing maps, pins or caches it");
    (frame.state == FrameState::Loose ? frame_counts.user : frame_counts.kernel)--;
    frame.dirty = false;
    frame.referenced = false;
    frame.write_failed = false;
    add_to_free_list(frame);
    count(Counter::Freed);
    trace(&Tracer::frame_changed, frame);
}

void rescue(Frame& frame) {
    standby_frames.remove(frame);
    frame.state = FrameState::Loose;
}

void free_standby(Frame& frame) {
    rescue(frame);
    remove_from_cache(frame);
    free_frame(frame);
}

bool free_oldest_standby() {
    if (standby_frames.empty()) return false;
    free_standby(*standby_frames.front());
    return true;
}

bool zero_a_free_frame() {
    if (free_frames.empty() || zeroed_frames.size() >= ZEROED_FRAMES_WANTED) return false;
    Frame& frame = pop_unzeroed();
    arch::clear_page(frame.address());
    zeroed_frames.push_front(frame);
    count(Counter::Prezeroed);
    return true;
}

void refill_free_frames() {
    for (const Frame& frame : zeroed_frames) arch::clear_page(frame.address());
    if (!CHECKED_BUILD) return;
    for (const Frame& frame : free_frames) poison(frame);
}

KernelPage::~KernelPage() {
    if (frame_ != nullptr) free_frame(*frame_);
}

}  // namespace vm
