// Changing one page-table entry, with all the book-keeping that depends on it.
#include "kernel/vm/address_space.h"
#include "kernel/vm/page_table.h"
#include "kernel/vm/pool.h"
#include "kernel/vm/prefetch.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/trace.h"

namespace vm {

namespace {

// Lab: locking/frames
void add_lock(Frame& frame) {
    if (frame.locks++ > 0) return;
    locked_pool->adopt(frame);
    count(Counter::Locked, frame);
}

// Lab: locking/frames
[[gnu::noinline]] void drop_lock(Frame& frame, Pool& return_to) {
    if (--frame.locks > 0) return;
    return_to.adopt(frame);
    count(Counter::Unlocked, frame);
}

// An entry made by fault-around has shown whether it was worth making.
void score_fault_around(Frame& frame, bool used) {
    count(used ? Counter::FaultAroundHit : Counter::FaultAroundWaste);
    if (used && frame.prefetched) score_prefetch(frame, true);
}

// What an entry that is going has to tell its frame.
void save_marks(Pte entry, Frame& frame) {
    if (entry.has(Pte::DIRTY)) frame.dirty = true;
    if (entry.has(Pte::ACCESSED)) frame.referenced = true;
    if (entry.has(Pte::AHEAD)) score_fault_around(frame, entry.has(Pte::ACCESSED));
    if (entry.has(Pte::LOCKED)) drop_lock(frame, *global_pool);
}

}  // namespace

Mapping::Mapping(const Sharer& sharer) {
    const Frame& links = frame_of(&sharer);
    table_ = links.table;
    index_ = links.index * PageTable::LINKS_PER_PAGE +
             arch::to_physical(&sharer).offset() / sizeof(Sharer);
}

// Lab: pagetable/map
[[gnu::always_inline]] inline void Mapping::write(Pte entry) {
    const Pte old = std::exchange(table_->entries[index_], entry);
    // The MMU sets the accessed bit before it caches an entry, so one without it is not in the TLB.
    if (old.present() && old.has(Pte::ACCESSED) && directory().loaded()) invalidate_tlb(address());
}

void Mapping::flip(u32 flags) {
    write({entry().bits ^ flags});
    trace(&Tracer::entry_changed, *this, Pte{});
}

// Records that the entry now refers to a frame or slot.
[[gnu::always_inline]] inline void Mapping::attach(Pte entry) {
    PageDirectory& counts = directory();
    table_->used++;
    if (entry.has(Pte::SEEN)) counts.seen_pages++;
    if (entry.swapped()) {
        hold_slot(entry.slot());
        counts.swapped_pages++;
        return;
    }
    Frame& frame = frame_at(entry.frame_address());
    frame.sharers.push_back(sharer());
    if (frame.state != FrameState::Zero) counts.resident_pages++;
    if (entry.has(Pte::LOCKED)) add_lock(frame);
}

// Takes the entry out of the reverse map of the frame that it mapped.
[[gnu::always_inline]] inline void Mapping::leave(Frame& frame, Pte entry) {
    if (entry.has(Pte::MARKS)) save_marks(entry, frame);
    if (frame.state != FrameState::Zero) directory().resident_pages--;
    frame.sharers.remove(sharer());
}

// Undoes attach().
[[gnu::always_inline]] inline void Mapping::detach(Pte entry) {
    PageDirectory& counts = directory();
    table_->used--;
    if (entry.has(Pte::SEEN)) counts.seen_pages--;
    if (entry.swapped()) {
        release_slot(entry.slot());
        counts.swapped_pages--;
        return;
    }
    Frame& frame = frame_at(entry.frame_address());
    leave(frame, entry);
    if (frame.sharers.empty()) release_if_unused(frame);
}

// Lab: pagetable/map
void Mapping::replace(Pte entry) {
    const Pte old = this->entry();
    write(entry);
    trace(&Tracer::entry_changed, *this, old);
    if (!old.empty()) detach(old);
    attach(entry);
}

void Mapping::map(Frame& frame, u32 flags) {
    ASSERT(frame.state == FrameState::InUse || frame.state == FrameState::Zero,
           "a mapped frame is in a pool");
    replace(Pte::for_frame(frame.address(), flags));
    directory().note_peak();
}

void Mapping::swap_out(u32 slot) {
    if (entry().has(Pte::ACCESSED)) set_seen(true);
    const Pte old = entry();
    write(Pte::for_slot(slot).with(old.bits & Pte::SEEN));
    trace(&Tracer::entry_changed, *this, old);
    leave(frame_at(old.frame_address()), old);
    hold_slot(slot);
    directory().swapped_pages++;
}

void Mapping::clear() {
    trace(&Tracer::clearing, directory(), VirtRange{address(), address() + PAGE_BYTES});
    clear_untraced();
}

// Lab: pagetable/unmap
void Mapping::clear_untraced() {
    const Pte old = entry();
    if (old.empty()) return;
    write({});
    detach(old);
}

void Mapping::share(Pte other) {
    const Pte entry = other.without(Pte::MARKS | Pte::SEEN);
    table_->entries[index_] = entry;
    attach(entry);
}

void Mapping::move_from(Mapping from) {
    replace(from.entry().without(Pte::AHEAD));
    from.clear();
}

void Mapping::set_writable(bool writable) {
    if (entry().has(Pte::WRITABLE) != writable) flip(Pte::WRITABLE);
}

void Mapping::set_hidden(bool hidden) {
    if (entry().has(Pte::HIDDEN) != hidden) flip(Pte::HIDDEN | Pte::PRESENT);
}

void Mapping::set_locked(bool locked) {
    if (entry().has(Pte::LOCKED) == locked || frame().state == FrameState::Zero) return;
    flip(Pte::LOCKED);
    if (locked) {
        add_lock(frame());
    } else {
        drop_lock(frame(), space().pool());
    }
}

void Mapping::set_seen(bool seen) {
    if (entry().has(Pte::SEEN) == seen) return;
    table_->entries[index_].bits ^= Pte::SEEN;
    directory().seen_pages += seen ? 1 : -1;
}

void Mapping::collect_accessed() {
    if (!entry().has(Pte::ACCESSED)) return;
    frame().referenced = true;
    if (entry().has(Pte::AHEAD)) score_fault_around(frame(), true);
    set_seen(true);
    write(entry().without(Pte::ACCESSED | Pte::AHEAD));
}

void Mapping::collect_dirty() {
    if (!entry().has(Pte::DIRTY)) return;
    frame().dirty = true;
    write(entry().without(Pte::DIRTY));
}

}  // namespace vm
