// Pages sorted by a score, for the policies that evict the lowest or the highest.
#pragma once

#include "kernel/vm/policy/queue.h"

namespace vm {

// The score is Page::count. Equal scores are in order of Page::stamp, and then of when they were
// given. The ranking owns Page::rank and Page::state.
class Ranking {
public:
    enum class Evict : u8 { Lowest, Highest };

    Ranking(PageView& view, Evict end) : view_(view), end_(end) {}

    void add(Page& page, u32 score);
    // Adds a page that has no score until its first sample. In the kernel that may be thousands of
    // faults away, so such newcomers share an eighth of the pool, first in, first out. Without
    // that they would fight for one frame.
    void add_newcomer(Page& page);
    void remove(Page& page);

    void set_score(Page& page, u32 score);
    // Takes time in proportion to the pages whose score is not 0. Every stamp must be equal.
    void halve_scores();

    // The page to evict, or null. Pages that are not evictable are set aside on the way.
    Page* first();
    // The same as a Victim, after the tie-break. `page` came from first().
    Victim victim(Page* page, const char* reason);
    // Brings back the pages that were set aside. Call it on each tick.
    void reconsider();

    static bool is_newcomer(const Page& page) { return page.state == Newcomer; }

private:
    enum Standing : u8 { Scored, Newcomer, SetAside };
    using Pages = Tree<Page, &Page::rank>;

    void place(Page& page, Standing standing);
    Page* first_not_set_aside();

    PageView& view_;
    Evict end_;
    Pages pages_[3];  // by Standing
};

}  // namespace vm
