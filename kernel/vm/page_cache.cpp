#include "kernel/vm/page_cache.h"

#include <bit>

#include "kernel/vm/address_space.h"
#include "kernel/vm/paged_array.h"
#include "kernel/vm/prefetch.h"
#include "kernel/vm/reclaim.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/trace.h"

namespace vm {

namespace {

// A hash table with at least half as many buckets as there are frames, chained through the frames.
PagedArray<Frame*>* buckets;

// Neighbouring pages get neighbouring keys, and objects are scattered.
u32 page_key(const MemoryObject& object, u32 index) {
    const auto name = static_cast<u32>(reinterpret_cast<std::uintptr_t>(&object));
    return std::rotl(name * 0x9E3779B1, 16) + index;
}

Frame*& bucket_for(const MemoryObject& object, u32 index) {
    return (*buckets)[page_key(object, index) & (buckets->size() - 1)];
}

// Gives a pool to a cached frame that has none, or to one that no process is charged for.
void put_to_use(Frame& frame, const Placement& placement) {
    if (frame.state == FrameState::Standby) rescue(frame);
    if (frame.state == FrameState::Loose) {
        if (!frame.prefetched) count(Counter::Rescued, frame);
        make_room(placement.pool);
        if (frame.state == FrameState::Loose) placement.admit(frame);
        trace(&Tracer::frame_changed, frame);
    } else if (frame.pool == global_pool && placement.pool.process != nullptr &&
               !placement.pool.full()) {
        frame.owner = placement.owner;
        placement.pool.adopt(frame);
    }
    if (frame.watched) frame.pool->report_touch(frame);
}

// Fills a new frame. It enters the cache first, so that others wait for this read to end rather
// than start one of their own.
Result<CachedPage> bring_in(Pin frame, MemoryObject& object, u32 index,
                            const Placement& placement) {
    add_to_cache(*frame, object, index);
    const bool stored = object.is_stored(index);
    if (stored) {
        PageBatch read(Direction::Read);
        read.add(*frame);
        TRY(read.run());
    } else {
        arch::clear_page(frame->address());
    }
    if (frame->state == FrameState::Loose) placement.admit(*frame);
    trace(&Tracer::frame_changed, *frame);
    return CachedPage{.frame = std::move(frame), .was_read = stored};
}

}  // namespace

Result<void> init_page_cache() {
    buckets = TRY(make<PagedArray<Frame*>>()).release();
    return buckets->allocate(std::bit_floor(frame_counts.total));
}

Frame* find_cached(const MemoryObject& object, u32 index) {
    Frame* frame = bucket_for(object, index);
    while (frame != nullptr && (frame->object != &object || frame->index != index))
        frame = frame->next_in_bucket;
    return frame;
}

void add_to_cache(Frame& frame, MemoryObject& object, u32 index) {
    ASSERT(find_cached(object, index) == nullptr, "a page is cached in one frame at most");
    frame.object = &object;
    frame.index = index;
    frame.next_in_bucket = std::exchange(bucket_for(object, index), &frame);
    object.cached.push_back(frame);
    if (has_slot(frame)) set_slot_cached(index, true);
    trace(&Tracer::frame_changed, frame);
}

void remove_from_cache(Frame& frame) {
    if (frame.prefetched) score_prefetch(frame, false);
    Frame** link = &bucket_for(*frame.object, frame.index);
    while (*link != &frame) link = &(*link)->next_in_bucket;
    *link = frame.next_in_bucket;
    frame.object->cached.remove(frame);
    if (has_slot(frame)) set_slot_cached(frame.index, false);
    frame.object = nullptr;
    trace(&Tracer::frame_changed, frame);
}

Placement file_placement(AddressSpace* space, const MemoryObject& object, u32 index) {
    if (space == nullptr) return {*global_pool, page_key(object, index), 0};
    return {space->pool(), page_key(object, index), space->pid};
}

Result<CachedPage> get_page(MemoryObject& object, u32 index, const Placement& placement) {
    for (;;) {
        if (Frame* found = find_cached(object, index)) {
            Pin frame(*found);
            const bool was_ahead = frame->prefetched;
            put_to_use(*frame, placement);
            if (frame->prefetched) score_prefetch(*frame, true);
            wait_until_not_busy(*frame);
            // It has left the cache if its read failed, or if the file was cut short meanwhile.
            if (frame->object == &object)
                return CachedPage{.frame = std::move(frame), .was_ahead = was_ahead};
        } else {
            Pin frame = TRY(allocate_page(placement.pool, Fill::Anything));
            // Another process may have brought the page in while we waited for a frame.
            if (find_cached(object, index) == nullptr)
                return bring_in(std::move(frame), object, index, placement);
        }
    }
}

}  // namespace vm
