// A set of frames, a quota, and the policy that chooses among them.
//
// One pool for everybody is global replacement, and one for each process is local replacement.
#pragma once

#include "kernel/vm/frame_allocator.h"

namespace vm {

class AddressSpace;

class Pool final : public PageView, NonCopyable {
public:
    enum class Purpose : u8 {
        Global,    // everything, or under local allocation the pages that no process is charged for
        Process,   // one process's pages
        Exercise,  // one range of addresses; only its own faults take pages from it
        Locked,    // mlock's pages, out of every policy's way; never asked for a victim
    };

    static Result<Owned<Pool>> create(Purpose purpose, const PolicyKind& kind,
                                      const PolicyOptions& options);
    explicit Pool(Purpose purpose);
    // Its frames move to the global pool.
    ~Pool();

    // Hands every frame to a new policy. On failure the old one stays.
    Result<void> set_policy(const PolicyKind& kind, const PolicyOptions& options);

    // A Loose frame joins. Its page's key and its owner have been set.
    void add(Frame& frame);
    // A member leaves, and is Loose.
    void remove(Frame& frame, Departure why);
    // A member of any pool joins this one.
    void adopt(Frame& frame);

    Victim choose_victim() { return policy_->choose_victim(); }
    // Tells the policy which pages have been used, if it is one that asks.
    void sample();
    void tick() { policy_->tick(); }
    // Tells the policy that a watched page has been used.
    void report_touch(Frame& frame);
    // The members take turns, for sweeps that sleep along the way. Null if there are none.
    Frame* next_in_turn();

    Purpose purpose() const { return purpose_; }
    u32 size() const { return members_.size(); }
    const FrameList& members() const { return members_; }
    const PolicyKind& kind() const { return *kind_; }
    const Policy& policy() const { return *policy_; }
    // True if a page must leave before another joins.
    bool full() const { return size() >= quota; }

    static constexpr u32 NO_QUOTA = ~0U;
    u32 quota = NO_QUOTA;
    AddressSpace* process = nullptr;  // for Purpose::Process
    bool cleaning_requested = false;

    // What has happened to it, for refstring.
    u32 arrivals = 0;
    u32 writebacks = 0;
    u32 last_victim_key = 0;
    const char* last_reason = nullptr;
    const Page* traced_hand = nullptr;  // where a trace last showed the hand

    ListLink link;

private:
    bool accessed(const Page& page) override;
    bool dirty(const Page& page) override;
    bool take_accessed(Page& page) override;
    bool evictable(const Page& page) override;
    void request_cleaning(Page& page) override;
    void watch(Page& page) override;
    u32 owner(const Page& page) override;
    u32 distance(const Page& page) override;
    u32 capacity() override;

    void introduce(Frame& frame);

    Purpose purpose_;
    FrameList members_;
    const PolicyKind* kind_ = nullptr;
    Owned<Policy> policy_;
};

// Where a page goes when it is brought into memory.
struct Placement {
    Pool& pool;
    u32 key;
    u32 owner;

    // Adds a Loose frame to the pool.
    void admit(Frame& frame) const {
        frame.page.key = key;
        frame.owner = owner;
        pool.arrivals++;
        pool.add(frame);
    }
};

Result<void> init_pools();
extern Pool* global_pool;
extern Pool* locked_pool;
// The global pool and the processes' pools: those that give up pages when memory is short.
extern List<Pool, &Pool::link> replacement_pools;

}  // namespace vm
