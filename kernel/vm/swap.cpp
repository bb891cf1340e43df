// Handing out swap slots, and counting their holders.
#include "kernel/vm/swap.h"

#include <algorithm>
#include <bit>

#include "kernel/vm/page_cache.h"
#include "kernel/vm/shared_memory.h"
#include "kernel/vm/trace.h"

namespace vm {

constinit List<SwapArea, &SwapArea::link> swap_areas;

namespace {

constexpr u32 WORD_BITS = 32;

u32 free_count = 0;

class SwapSpace final : public MemoryObject {
public:
    SwapSpace() : MemoryObject(Kind::Swap, u64{MAX_SLOTS} * PAGE_BYTES) {}

    // A run of slots never leaves its area, because each area starts with a page that is not used.
    Result<void> transfer(Direction direction, u32 first,
                          std::span<const PhysRange> pages) override {
        const SwapArea& area = area_of(first);
        return area.backing->transfer(direction, first - area.first_slot, pages);
    }
    Result<void> reserve(u32 /*index*/, u32 /*bytes*/) override { return {}; }
    Identity identity() const override { return {.path = "swap"}; }

    bool disk_idle() const override {
        for (const SwapArea& area : swap_areas) {
            if (!area.backing->idle()) return false;
        }
        return true;
    }
};

SwapSpace the_swap_space;

u16& holders_of(u32 slot) {
    const SwapArea& area = area_of(slot);
    return area.holders[slot - area.first_slot];
}

void free_slot(u32 slot) {
    SwapArea& area = area_of(slot);
    area.mark_free(slot - area.first_slot);
    area.used_slots--;
    trace(&Tracer::slot_changed, slot, false);
    if (!area.closing) free_count++;
}

}  // namespace

void SwapArea::mark_free(u32 page) {
    const u32 word = page / WORD_BITS;
    free_bits[word] |= 1U << page % WORD_BITS;
    free_words[word / WORD_BITS] |= 1U << word % WORD_BITS;
    lowest_free_word = std::min(lowest_free_word, word / WORD_BITS);
}

// The lowest comes first, which keeps pages that are evicted together side by side on the disk.
u32 SwapArea::take_free_page() {
    while (free_words[lowest_free_word] == 0) lowest_free_word++;
    u32& summary = free_words[lowest_free_word];
    const u32 word = lowest_free_word * WORD_BITS + std::countr_zero(summary);
    u32& bits = free_bits[word];
    const u32 page = word * WORD_BITS + std::countr_zero(bits);
    bits &= bits - 1;
    if (bits == 0) summary &= summary - 1;
    return page;
}

MemoryObject& swap_space() { return the_swap_space; }

SwapArea& area_of(u32 slot) {
    for (SwapArea& area : swap_areas) {
        if (area.contains(slot)) return area;
    }
    panic("broken invariant: every swap slot lies in an area (slot %u)", slot);
}

void set_closing(SwapArea& area, bool closing) {
    if (area.closing == closing) return;
    area.closing = closing;
    const u32 unused = area.usable_slots - area.used_slots;
    free_count = closing ? free_count - unused : free_count + unused;
}

u32 total_slots() {
    u32 total = 0;
    for (const SwapArea& area : swap_areas) total += area.usable_slots;
    return total;
}

u32 free_slots() { return free_count; }

bool swap_nearly_full() { return free_count <= 256 && free_count <= total_slots() / 16; }

Result<SlotHold> SlotHold::allocate() {
    for (SwapArea& area : swap_areas) {
        if (area.closing || area.used_slots == area.usable_slots) continue;
        area.used_slots++;
        free_count--;
        const u32 slot = area.first_slot + area.take_free_page();
        trace(&Tracer::slot_changed, slot, true);
        return SlotHold(slot);
    }
    return Error::NoSpace;
}

SlotHold::SlotHold(u32 slot) : slot_(slot) {
    hold_slot(slot);
    live++;
}

SlotHold::~SlotHold() {
    if (slot_ == 0) return;
    live--;
    release_slot(slot_);
}

void hold_slot(u32 slot) { holders_of(slot)++; }

void release_slot(u32 slot) {
    ASSERT(slot_holders(slot) > 0, "a swap slot is released no more often than it was held");
    const u16 left = --holders_of(slot);
    if (left == 0) free_slot(slot);
    if (left == SwapArea::CACHED) release_if_unused(*find_cached(swap_space(), slot));
}

u32 slot_holders(u32 slot) { return holders_of(slot) & ~SwapArea::CACHED; }

void set_slot_cached(u32 slot, bool cached) {
    u16& holders = holders_of(slot);
    holders = cached ? holders | SwapArea::CACHED : holders & ~SwapArea::CACHED;
    if (holders == 0) free_slot(slot);
}

Result<void> assign_slot(Frame& frame) {
    const SlotHold slot = TRY(SlotHold::allocate());
    add_to_cache(frame, swap_space(), slot.number());
    return {};
}

bool give_up_slot(Frame& frame) {
    if (frame.state != FrameState::InUse || frame.busy || frame.object == nullptr) return false;
    if (has_slot(frame) && slot_holders(frame.index) == 0) {
        remove_from_cache(frame);
    } else if (frame.object->kind() == MemoryObject::Kind::SharedMemory &&
               frame.object->is_stored(frame.index)) {
        static_cast<SharedMemory*>(frame.object)->forget_slot(frame.index);
    } else {
        return false;
    }
    frame.dirty = true;
    frame.write_failed = false;
    return true;
}

bool scavenge_slots() {
    if (free_count > 0) return false;
    for (SwapArea& area : swap_areas) set_closing(area, false);
    for (Frame& frame : frames) give_up_slot(frame);
    return free_count > 0;
}

}  // namespace vm
