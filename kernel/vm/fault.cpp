// The page-fault handler.
//
// Each step below moves one entry towards allowing the access. A step that has slept looks at the
// entry again, and if another process has changed it meanwhile, does nothing: the loop in
// make_accessible() then chooses afresh.
#include "kernel/vm/address_space.h"
#include "kernel/vm/claim.h"
#include "kernel/vm/memory.h"
#include "kernel/vm/page_cache.h"
#include "kernel/vm/prefetch.h"
#include "kernel/vm/reclaim.h"
#include "kernel/vm/sharers.h"
#include "kernel/vm/swap.h"
#include "kernel/vm/trace.h"
#include "kernel/vm/wait.h"
#include "lib/debugger.h"

namespace vm {

namespace {

struct Fault {
    AddressSpace& space;
    const Region& region;
    Mapping page;
    Access access;
    bool major = false;  // it had to read from a disk

    VirtAddr address() const { return page.address(); }

    // The instruction is about to use the page, so it counts as accessed from the start.
    void map(Frame& frame, bool writable) {
        page.map(frame, Pte::ACCESSED | Pte::SEEN | (writable ? Pte::WRITABLE : 0) |
                            (region.locked ? Pte::LOCKED : 0));
    }
};

// First use of a private page that has no file behind it.
// Lab: demand/zero
Result<void> zero_fill(Fault& fault) {
    const Placement placement = fault.space.placement(fault.address());
    const bool needs_own_frame =
        fault.region.locked || placement.pool.purpose() == Pool::Purpose::Exercise;
    if (fault.access == Access::Read && settings.zero_page && !needs_own_frame) {
        fault.map(*zero_frame, false);
        count(Counter::ZeroPage, fault.page);
        return {};
    }
    const Pin frame = TRY(allocate_page(placement.pool, Fill::Zeros));
    placement.admit(*frame);
    fault.map(*frame, fault.region.protection.write);
    count(Counter::ZeroFill, fault.page);
    return {};
}

// The page belongs to a file or to shared memory. It is mapped read-only, so that a write faults.
// Lab: mmap/fault
Result<void> map_from_object(Fault& fault) {
    MemoryObject& object = *fault.region.object;
    const u32 index = fault.region.index_of(fault.address());
    if (index >= object.page_count()) return Error::PastEnd;

    const CachedPage cached =
        TRY(get_page(object, index, file_placement(&fault.space, object, index)));
    fault.major = fault.major || cached.was_read;
    if (index >= object.page_count()) return Error::PastEnd;  // truncated while we slept
    fault.map(*cached.frame, false);
    count(cached.was_read ? Counter::FileIn : Counter::PageCacheHit, fault.page);

    if (cached.was_read || cached.was_ahead)
        read_ahead_in_file(object, index, fault.region.pattern);
    if (fault.access == Access::Read) fault_around(fault.space, fault.region, fault.address());
    return {};
}

// The entry names a swap slot. The swap cache may still have the page, or have it again.
// Lab: swap/in
DEBUGGER_STOP Result<void> swap_in(Fault& fault) {
    SlotHold slot(fault.page.entry().slot());  // so that it is not reused while we sleep
    const CachedPage cached =
        TRY(get_page(swap_space(), slot.number(), fault.space.placement(fault.address())));
    fault.major = fault.major || cached.was_read;
    if (!fault.page.entry().swapped() || fault.page.entry().slot() != slot.number()) return {};
    slot = {};

    Frame& frame = *cached.frame;
    const bool alone = frame.sharers.empty() && slot_holders(frame.index) == 1;
    fault.map(frame, alone && fault.region.protection.write);
    count(cached.was_read ? Counter::SwapIn : Counter::SwapCacheHit, fault.page);
    // The page keeps its slot if it can, so that evicting it unchanged will need no write.
    if (swap_nearly_full()) give_up_slot(frame);

    if (cached.was_read || cached.was_ahead)
        read_ahead_in_swap(fault.space, fault.region, fault.address());
    return {};
}

// A write to a private page whose frame may be shared.
// Lab: cow/copy
DEBUGGER_STOP Result<void> copy_on_write(Fault& fault) {
    if (is_exclusive(fault.page.frame())) {
        fault.page.set_writable(true);
        count(Counter::TakenWithoutCopy, fault.page);
        return {};
    }
    const Pin original(fault.page.frame());
    const bool blank = original->state == FrameState::Zero;
    const Placement placement = fault.space.placement(fault.address());
    const Pin copy = TRY(allocate_page(placement.pool, blank ? Fill::Zeros : Fill::Anything));
    // While we slept the file may have been cut short, or the other sharers may have gone.
    if (!fault.page.entry().resident() || is_exclusive(*original)) return {};

    if (!blank) {
        arch::copy_page(copy->address(), original->address());
        copy->dirty = true;
    }
    placement.admit(*copy);
    fault.map(*copy, true);
    count(blank ? Counter::ZeroFill : Counter::Copied, fault.page);
    return {};
}

// The first write to a shared page. Its room on disk is found now, while failure can be reported.
// Lab: mmap/write
Result<void> allow_shared_write(Fault& fault) {
    MemoryObject& object = *fault.region.object;
    const Pin frame(fault.page.frame());
    if (!frame->dirty) TRY(object.limit_dirty_pages());
    if (!fault.page.entry().resident()) return {};  // truncated while we slept

    const u32 bytes = object.bytes_in_page(frame->index);
    const Result<void> reserved = object.reserve(frame->index, bytes);
    if (frame->object != &object) return {};  // truncated while we slept

    frame->dirty = true;  // even after a failure: any room that was found must be filled
    TRY(reserved);
    if (bytes == object.bytes_in_page(frame->index)) fault.page.set_writable(true);
    count(Counter::SharedWrite, fault.page);
    return {};
}

// The page is in memory, and was hidden so that its policy would hear of this use.
Result<void> reveal(Fault& fault) {
    Frame& frame = fault.page.frame();
    fault.page.set_hidden(false);
    if (frame.watched) frame.pool->report_touch(frame);
    count(Counter::Watched, fault.page);
    return {};
}

// Lab: demand/handler
Result<void> take_step(Fault& fault) {
    const Pte entry = fault.page.entry();
    if (entry.present())
        return fault.region.shared ? allow_shared_write(fault) : copy_on_write(fault);
    if (entry.resident()) return reveal(fault);
    if (entry.swapped()) return swap_in(fault);
    if (fault.region.object) return map_from_object(fault);
    return zero_fill(fault);
}

// The kernel lacked memory of its own for a step, and a fault has nobody to return an error to.
Result<void> find_kernel_memory() {
    // Faults alone can use up the heap's spare frames, with no system call to put them back.
    const u32 free_before = frame_counts.free;
    refill_heap_reserve();
    if (free_before < HEAP_RESERVE && frame_counts.free >= HEAP_RESERVE) return {};
    return out_of_memory();
}

void count_fault(const Fault& fault) {
    count(Counter::Fault);
    if (fault.major) count(Counter::MajorFault);
    (fault.major ? fault.space.major_faults : fault.space.minor_faults)++;
    fault.space.activity.faults++;
    fault.space.activity.last_fault = fault.address();
    trace(&Tracer::faulted, fault.page, fault.region, fault.access, fault.major);
}

}  // namespace

// Lab: demand/stack
Result<Region*> AddressSpace::find_region_or_grow_stack(VirtAddr address) {
    Region* region = regions_.first_ending_after(address);
    if (region == nullptr) return Error::Unmapped;
    if (region->range.contains(address)) return region;

    const VirtAddr bottom = address.page();
    if (region->role != Role::Stack || arch::USER_END - bottom > limits.stack)
        return Error::Unmapped;
    // A page is left free below the stack, so that an overflow cannot run into another region.
    if (bottom <= USER_START || regions_.find(bottom - 1) != nullptr) return Error::Unmapped;
    const u32 pages = (region->range.start - bottom) / PAGE_BYTES;
    if (!check_growth(pages, region->locked).ok()) return Error::Unmapped;

    region->range.start = bottom;
    account(*region, static_cast<i32>(pages));
    count(Counter::StackGrowth);
    return region;
}

// Returns the entry for `address`, once it allows `access`. The caller has a FrameClaim.
// Lab: demand/handler
Result<Mapping> AddressSpace::make_accessible(VirtAddr address, Access access) {
    const Region& region = *TRY(find_region_or_grow_stack(address));
    if (!region.permits(access)) return Error::Protection;

    const Mapping page = TRY(directory_.walk_or_create(address));
    if (page.entry().allows(access)) return page;

    Fault fault{*this, region, page, access};
    while (!page.entry().allows(access)) TRY(take_step(fault));
    count_fault(fault);
    return page;
}

// One instruction may need several pages at once, and a policy such as MRU would evict each to
// make room for the next, for ever. So when the same instruction faults again, the pages that it
// faulted on before are brought back, and pinned while this one is.
Result<void> AddressSpace::satisfy_instruction(VirtAddr address, Access access,
                                               InstructionId instruction) {
    if (std::exchange(attempt_.instruction, instruction) != instruction) attempt_.count = 0;
    if (attempt_.count == 0) {
        TRY(make_accessible(address, access));
    } else {
        Pin earlier[Attempt::MAX_PAGES];
        for (u32 i = 0; i < attempt_.count; i++) {
            const Attempt::Need need = attempt_.needs[i];
            if (need.page != address.page()) earlier[i] = pin_page(need.page, need.access).take();
        }
        TRY(make_accessible(address, access));
    }
    attempt_.note({address.page(), access});
    return {};
}

void AddressSpace::Attempt::note(Need need) {
    for (u32 i = 0; i < count; i++) {
        if (needs[i].page != need.page) continue;
        if (need.access == Access::Write) needs[i] = need;
        return;
    }
    if (count == MAX_PAGES) count = 0;  // two instructions shared an id
    needs[count++] = need;
}

Result<void> AddressSpace::handle_fault(VirtAddr address, Access access,
                                        InstructionId instruction) {
    // This is the moment to let others run: after the fault, they could take the page away again.
    yield_if_due();
    FrameClaim claim;
    TRY(claim.take());
    for (;;) {
        const Result<void> result = satisfy_instruction(address, access, instruction);
        if (result.error() != Error::NoMemory) return result;
        TRY(find_kernel_memory());
    }
}

Result<Pin> AddressSpace::pin_page(VirtAddr address, Access access) {
    return Pin(TRY(make_accessible(address, access)).frame());
}

}  // namespace vm
