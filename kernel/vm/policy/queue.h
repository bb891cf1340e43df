// A queue of pages, and the tie-break that the policies built on one share.
#pragma once

#include "kernel/vm/policy/policy.h"

namespace vm {

using PageQueue = List<Page, &Page::link>;

// How many pages a tie-break looks at.
constexpr u32 TIE_CANDIDATES = 8;

// The first evictable page, or null. Those before it go to the back, so that the next search
// does not meet them again.
inline Page* first_evictable(PageView& view, PageQueue& queue) {
    for (u32 left = queue.size(); left > 0; left--) {
        Page& page = *queue.front();
        if (view.evictable(page)) return &page;
        queue.move_to_back(page);
    }
    return nullptr;
}

// The farthest from the working set among `first` and the few evictable pages after it in `pages`
// that the policy finds `equal` to it. That is `first` itself unless the option is on.
template <typename Pages, typename Predicate>
Page* farthest(PageView& view, const Pages& pages, Page& first, Predicate equal) {
    Page* best = &first;
    u32 best_distance = view.distance(first);
    Page* page = pages.after(first);
    for (u32 seen = 1; page != nullptr && seen < TIE_CANDIDATES; seen++) {
        const u32 distance = view.distance(*page);
        if (distance > best_distance && equal(*page) && view.evictable(*page)) {
            best = page;
            best_distance = distance;
        }
        page = pages.after(*page);
    }
    return best;
}

}  // namespace vm
