// Least recently used: evict the page whose last use is the oldest. It is exact when every
// reference is sampled. On the timer, pages used between the same two samples look alike.
#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

class Lru final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {
        page.stamp = period_;
        queue_.push_back(page);
    }

    void removed(Page& page, Departure /*why*/) override { queue_.remove(page); }

    void sampled(Page& page) override {
        page.stamp = period_;
        queue_.move_to_back(page);
    }

    void tick() override { period_++; }

    Victim choose_victim() override {
        for (u32 left = 2 * queue_.size(); left > 0; left--) {
            Page& page = *queue_.front();
            // It may have been used since the last sample, and a pinned page is in use now.
            if (view_.take_accessed(page) || !view_.evictable(page)) {
                sampled(page);
                continue;
            }
            const auto as_old = [&](const Page& other) {
                return other.stamp == page.stamp && !view_.accessed(other);
            };
            return {farthest(view_, queue_, page, as_old), "it was used least recently"};
        }
        return {};
    }

private:
    PageQueue queue_;  // least recently used first
    u32 period_ = 0;
};

}  // namespace

Result<Owned<Policy>> make_lru(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Lru>(view)));
}

}  // namespace vm
