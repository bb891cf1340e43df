// VAX/VMS, whose hardware had no reference bit. Each process has a FIFO resident set, and the sets
// share three quarters of the pool. A page pushed out of its set stays in memory, watched, on the
// clean or the dirty list. Using it there costs a trap but no I/O, and returns it to a set.
//
//   fault -> resident set -> clean list -> evicted
//                 |             ^
//                 +-> dirty list (written back)
#include <algorithm>

#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

// A set this small grows at the cost of others, so that any one instruction can finish.
constexpr u32 LEAST_SET = 8;
// How many sets are tried in the search for one that is over its share.
constexpr u32 SETS_TRIED = 8;

struct ResidentSet {
    u32 owner = 0;
    PageQueue pages;  // oldest first; the `stamp` of each is `owner`
    TreeLink by_owner;
    ListLink turn;
};

class Vms final : public Policy {
public:
    using Policy::Policy;

    ~Vms() override {
        while (ResidentSet* set = turns_.front()) close(*set);
    }

    void added(Page& page) override {
        ResidentSet& set = join_set(page);
        // Two at a time, so that the sets follow a shrinking pool at a bounded cost.
        for (int i = 0; i < 2 && in_sets_ > room_for_sets(); i++) push_out(donor_for(set));
    }

    void removed(Page& page, Departure /*why*/) override {
        if (page.state == InSet) return leave_set(page);
        (page.state == OnDirtyList ? dirty_ : clean_).remove(page);
    }

    void touched(Page& page) override {
        if (page.state == InSet) return;
        removed(page, Departure::Withdrawn);
        added(page);
    }

    Victim choose_victim() override {
        if (Page* page = oldest_on(clean_)) return {page, "it is first on the clean list"};
        if (Page* page = oldest_on(dirty_)) return {page, "it is first on the dirty list"};
        for (u32 left = turns_.size(); left > 0; left--) {
            Page* page = first_evictable(view_, next_in_turn().pages);
            if (page != nullptr) return {page, "it is the oldest of its resident set"};
        }
        return {};
    }

private:
    enum Place : u8 { InSet, OnCleanList, OnDirtyList };

    u32 room_for_lists() { return std::max(view_.capacity() / 4, 1U); }
    u32 room_for_sets() { return std::max(view_.capacity(), 2U) - room_for_lists(); }

    // The first evictable page of a list. Pinned pages before it go back to their sets, as if
    // used, or every search would meet them again.
    Page* oldest_on(PageQueue& list) {
        for (Page& page : list) {
            if (view_.evictable(page)) return &page;
            list.remove(page);
            join_set(page);
        }
        return nullptr;
    }

    ResidentSet& join_set(Page& page) {
        ResidentSet& set = set_for(view_.owner(page));
        page.state = InSet;
        page.stamp = set.owner;
        set.pages.push_back(page);
        in_sets_++;
        return set;
    }

    // The set that gives up a page because `growing` has gained one.
    ResidentSet& donor_for(ResidentSet& growing) {
        const u32 share = room_for_sets() / turns_.size();
        if (growing.pages.size() > std::max(share, LEAST_SET)) return growing;
        ResidentSet* largest = nullptr;
        for (u32 left = std::min(turns_.size(), SETS_TRIED); left > 0; left--) {
            ResidentSet& set = next_in_turn();
            if (&set == &growing) continue;
            if (largest == nullptr || set.pages.size() > largest->pages.size()) largest = &set;
        }
        return largest != nullptr ? *largest : growing;
    }

    // Moves the oldest page of `set` to a list. The dirty list may fill half of the lists' room.
    void push_out(ResidentSet& set) {
        Page& page = *set.pages.front();
        leave_set(page);
        view_.watch(page);
        page.state = view_.dirty(page) ? OnDirtyList : OnCleanList;
        (page.state == OnDirtyList ? dirty_ : clean_).push_back(page);
        if (dirty_.size() <= (room_for_lists() + 1) / 2) return;

        Page& oldest = *dirty_.pop_front();
        view_.request_cleaning(oldest);
        oldest.state = OnCleanList;
        clean_.push_back(oldest);
    }

    void leave_set(Page& page) {
        ResidentSet& set = *find(page.stamp);
        set.pages.remove(page);
        in_sets_--;
        if (set.pages.empty()) close(set);
    }

    ResidentSet& next_in_turn() {
        ResidentSet& set = *turns_.front();
        turns_.move_to_back(set);
        return set;
    }

    ResidentSet* find(u32 owner) const {
        ResidentSet* set = sets_.first_where([&](const auto& it) { return it.owner >= owner; });
        return set != nullptr && set->owner == owner ? set : nullptr;
    }

    // With no heap for a set of its own, a process shares the built-in one.
    ResidentSet& set_for(u32 owner) {
        if (ResidentSet* set = find(owner)) return *set;
        ResidentSet* set = &built_in_;
        if (built_in_.turn.linked()) set = make<ResidentSet>().take().release();
        if (set == nullptr) return built_in_;
        set->owner = owner;
        sets_.insert(*set, [](const auto& a, const auto& b) { return a.owner < b.owner; });
        turns_.push_back(*set);
        return *set;
    }

    void close(ResidentSet& set) {
        sets_.remove(set);
        turns_.remove(set);
        if (&set != &built_in_) destroy(&set);
    }

    Tree<ResidentSet, &ResidentSet::by_owner> sets_;  // none is empty
    List<ResidentSet, &ResidentSet::turn> turns_;     // the same sets
    ResidentSet built_in_;
    u32 in_sets_ = 0;  // pages
    PageQueue clean_;
    PageQueue dirty_;
};

}  // namespace

Result<Owned<Policy>> make_vms(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Vms>(view)));
}

}  // namespace vm
