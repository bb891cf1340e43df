// Second chance: FIFO, but an old page with R set has it cleared and joins the queue again.
// It evicts the same pages as clock, which moves a hand where this moves the pages.
#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

class SecondChance final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { queue_.push_back(page); }
    void removed(Page& page, Departure /*why*/) override { queue_.remove(page); }

    Victim choose_victim() override {
        const auto unused = [&](const Page& page) { return !view_.accessed(page); };
        for (u32 left = 2 * queue_.size(); left > 0; left--) {
            Page& page = *queue_.front();
            if (!view_.take_accessed(page) && view_.evictable(page)) {
                return {farthest(view_, queue_, page, unused), "it is the oldest with R clear"};
            }
            queue_.move_to_back(page);
        }
        return {};
    }

private:
    PageQueue queue_;  // oldest first
};

}  // namespace

Result<Owned<Policy>> make_second_chance(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<SecondChance>(view)));
}

}  // namespace vm
