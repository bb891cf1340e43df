// A pool as the running kernel keeps it: victims go in batches, samples are rare, and pages are
// pinned, withdrawn and owned by several processes. It throws if a policy breaks its contract.
#pragma once

#include <deque>
#include <vector>

#include "kernel/vm/policy/policy.h"

// The tests' heap, which can be made to fail.
struct TestHeap {
    static inline bool exhausted = false;
    static inline i64 blocks = 0;
};

class Machine final : vm::PageView, NonCopyable {
public:
    struct Slot : vm::Page {
        u32 number = 0;
        u32 process = 0;
        u32 distance = 0;
        bool resident = false;
        bool evicted_before = false;
        bool accessed = false;
        bool dirty = false;
        bool watched = false;
        bool pinned = false;
    };

    static constexpr u32 NO_VICTIM = UINT32_MAX;

    u32 frames;
    u32 batch = 1;                // victims taken when the pool is full
    u32 references_per_tick = 0;  // 0 for never; a sample comes just before each tick
    u32 key_multiplier = 1;

    u64 reads = 0;  // faults on pages that were evicted
    u64 writes = 0;
    u64 traps = 0;
    u64 questions = 0;  // calls from the policy, as a measure of its work
    std::vector<u32> victims;

    Machine(const vm::PolicyKind& kind, u32 frame_count, const vm::PolicyOptions& options = {});

    Slot& slot(u32 page);
    u32 resident() const { return resident_; }

    // Does nothing if the page needs a frame and every frame is pinned.
    void touch(u32 page, bool write = false);
    void withdraw(u32 page);
    // Returns the page that went.
    u32 evict();
    void tick();

private:
    bool load(Slot& page);
    Slot& asked_about(const vm::Page& page);

    bool accessed(const vm::Page& page) override { return asked_about(page).accessed; }
    bool dirty(const vm::Page& page) override { return asked_about(page).dirty; }
    bool take_accessed(vm::Page& page) override;
    bool evictable(const vm::Page& page) override { return !asked_about(page).pinned; }
    void request_cleaning(vm::Page& page) override { to_clean_.push_back(&asked_about(page)); }
    void watch(vm::Page& page) override { asked_about(page).watched = true; }
    u32 owner(const vm::Page& page) override { return asked_about(page).process; }
    u32 distance(const vm::Page& page) override { return asked_about(page).distance; }
    u32 capacity() override { return frames; }

    std::deque<Slot> slots_;  // by page
    std::vector<Slot*> to_clean_;
    u32 resident_ = 0;
    u64 references_ = 0;
    bool samples_;
    Owned<vm::Policy> policy_;
};
