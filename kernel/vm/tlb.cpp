#include "kernel/vm/tlb.h"

#include "arch/mmu.h"
#include "lib/log.h"

namespace vm {

namespace {

// Beyond this many pages it is cheaper to drop the whole TLB and let it refill.
constexpr u32 MOST_SINGLE_INVALIDATIONS = 64;

PhysAddr root;
u32 open_batches = 0;
u32 pending_count = 0;
VirtAddr pending[MOST_SINGLE_INVALIDATIONS];

}  // namespace

void invalidate_tlb(VirtAddr page) {
    if (open_batches == 0) {
        arch::invalidate_page(page);
        return;
    }
    if (pending_count < MOST_SINGLE_INVALIDATIONS) pending[pending_count] = page;
    pending_count++;
}

TlbBatch::TlbBatch() { open_batches++; }

TlbBatch::~TlbBatch() {
    if (--open_batches > 0) return;
    if (pending_count > MOST_SINGLE_INVALIDATIONS) {
        arch::load_directory(root);
    } else {
        for (u32 i = 0; i < pending_count; i++) arch::invalidate_page(pending[i]);
    }
    pending_count = 0;
}

void load_tlb_root(PhysAddr directory) {
    ASSERT(open_batches == 0, "nothing sleeps while TLB invalidations are saved up");
    root = directory;
    arch::load_directory(directory);
}

}  // namespace vm
