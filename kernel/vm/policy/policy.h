// The interface between a replacement policy and whoever owns the frames: the kernel, or the
// simulator. A policy knows nothing of page tables or swap, and never sleeps.
#pragma once

#include <span>
#include <string_view>

#include "lib/list.h"
#include "lib/owned.h"
#include "lib/tree.h"

namespace vm {

// A resident page, as a policy sees it.
struct Page {
    // Names the contents, so it is the same when an evicted page comes back. Set before added().
    // In the kernel it is a hash, and two pages may share one.
    u32 key = 0;

    // The rest belongs to the policy, and is zero at added().
    ListLink link;
    TreeLink rank;
    u32 count = 0;
    u32 stamp = 0;
    u8 state = 0;
};

// What a policy may ask about its pages.
class PageView {
public:
    // The reference (R) and modified (M) bits, gathered from every process that maps the page.
    virtual bool accessed(const Page& page) = 0;
    virtual bool dirty(const Page& page) = 0;
    // Clears R and returns what it was.
    virtual bool take_accessed(Page& page) = 0;
    // False while the page is pinned, or has nowhere to go. Such a page must not be the victim.
    virtual bool evictable(const Page& page) = 0;

    // Asks for a dirty page to be written back. M clears some time after the current call.
    virtual void request_cleaning(Page& page) = 0;
    // Makes the next use of the page trap, without evicting it. The policy then hears touched().
    virtual void watch(Page& page) = 0;

    // A number for the process that uses the page. It may change while the page is resident.
    virtual u32 owner(const Page& page) = 0;
    // How many pages lie between this one and those that its process is using now. Among equal
    // victims the farthest is preferred. Always 0 unless that option is on.
    virtual u32 distance(const Page& page) = 0;
    // How many frames the pool may hold. It changes over time.
    virtual u32 capacity() = 0;

protected:
    ~PageView() = default;
};

struct Victim {
    Page* page = nullptr;     // null if no page is evictable
    const char* reason = "";  // a string literal that finishes "evicted because ..."
};

enum class Departure : u8 {
    Evicted,    // it was the victim, and may come back
    Withdrawn,  // it was freed, locked or moved to another pool
};

// After a fault the owner calls choose_victim() and removed() if it needs a frame, then added().
// The access that faulted sets R on the new page only after that.
class Policy : NonCopyable {
public:
    explicit Policy(PageView& view) : view_(view) {}
    virtual ~Policy() = default;

    // Cannot fail: a policy that finds no heap for its history does without.
    virtual void added(Page& page) = 0;
    virtual void removed(Page& page, Departure why) = 0;
    // Names the page to evict. It stays with the policy until removed().
    virtual Victim choose_victim() = 0;

    // Only for a policy whose PolicyKind says `samples`: the owner found R set, and cleared it.
    // The kernel looks on the timer; refstring and the simulator look after every reference.
    virtual void sampled(Page& /*page*/) {}
    // One period has passed. It follows that period's last sample.
    virtual void tick() {}
    // A page given to PageView::watch() has been used.
    virtual void touched(Page& /*page*/) {}

    // For display: the page under the hand, if the policy has one.
    virtual const Page* hand() const { return nullptr; }

protected:
    PageView& view_;
};

// The knobs that some policies have.
struct PolicyOptions {
    u32 seed = 1;    // random
    u32 decay = 0;   // lfu: halve the counts every so many ticks; 0 for never
    u32 window = 4;  // wsclock: the working set's window, in ticks
};

struct PolicyKind {
    const char* name;
    const char* summary;
    bool samples;
    Result<Owned<Policy>> (*create)(PageView& view, const PolicyOptions& options);
};

// The table in table.cpp.
std::span<const PolicyKind> policy_kinds();
// Null if there is no policy of that name.
const PolicyKind* find_policy(std::string_view name);

}  // namespace vm
