#include "tools/sim/locality.h"

#include <numeric>

namespace sim {

u32 StackDistances::use(u32 page) {
    if (now_ + 1 >= tree_.size()) renumber();
    u32 distance = INFINITE;
    if (page < last_use_.size()) {
        distance = static_cast<u32>(last_use_.size()) - marks_up_to(last_use_[page]) + 1;
        mark(last_use_[page], -1);
    } else {
        last_use_.push_back(0);
        counts_.push_back(0);
    }
    last_use_[page] = ++now_;
    mark(now_, +1);
    counts_[distance]++;
    return distance;
}

std::vector<u64> StackDistances::fault_curve() const {
    std::vector<u64> faults = {std::accumulate(counts_.begin(), counts_.end(), u64{0})};
    for (size_t frames = 1; frames < counts_.size(); frames++) {
        faults.push_back(faults.back() - counts_[frames]);
    }
    return faults;
}

void StackDistances::mark(u32 time, int change) {
    for (; time < tree_.size(); time += time & -time) tree_[time] += change;
}

u32 StackDistances::marks_up_to(u32 time) const {
    u32 marks = 0;
    for (; time > 0; time -= time & -time) marks += tree_[time];
    return marks;
}

// Time has reached the end of the tree. Closes the gaps between the marks, keeping their order.
void StackDistances::renumber() {
    for (u32& time : last_use_) time = marks_up_to(time);
    now_ = static_cast<u32>(last_use_.size());
    tree_.assign(4 * last_use_.size() + 64, 0);
    for (const u32 time : last_use_) mark(time, +1);
}

u32 WorkingSet::use(u32 page) {
    if (page >= uses_.size()) uses_.resize(page + 1);
    if (uses_[page]++ == 0) size_++;
    recent_.push_back(page);
    if (recent_.size() > window_) {
        if (--uses_[recent_.front()] == 0) size_--;
        recent_.pop_front();
    }
    return size_;
}

}  // namespace sim
