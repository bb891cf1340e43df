// Measures of a trace's locality that need no policy. Memory grows with the pages, not the trace.
#pragma once

#include <deque>
#include <vector>

#include "lib/types.h"

namespace sim {

// A reference's distance is its page's depth in the LRU stack, from 1. With m frames, LRU faults
// on just the references whose distance is above m, so one pass gives the faults for every m.
class StackDistances {
public:
    static constexpr u32 INFINITE = 0;  // the distance of a page's first use

    // Takes O(log pages), amortised. Pages must be numbered as References numbers them.
    u32 use(u32 page);

    // How often each distance has occurred, by distance. The last entry is for every page.
    const std::vector<u64>& counts() const { return counts_; }
    // LRU's faults, by the number of frames, up to one for every page.
    std::vector<u64> fault_curve() const;

private:
    void mark(u32 time, int change);
    u32 marks_up_to(u32 time) const;
    void renumber();

    // Each page has a mark at the time of its last use, so its depth is the number of marks from
    // there on. A Fenwick tree counts them. Times start at 1.
    std::vector<u32> last_use_;
    std::vector<u32> tree_;
    u32 now_ = 0;
    std::vector<u64> counts_ = {0};
};

// Denning's working set: the different pages among the last `window` references.
class WorkingSet {
public:
    explicit WorkingSet(u32 window) : window_(window) {}

    // Returns the size of the set after this reference.
    u32 use(u32 page);

private:
    u32 window_;
    std::deque<u32> recent_;
    std::vector<u32> uses_;  // by page, among `recent_`
    u32 size_ = 0;
};

}  // namespace sim
