// Clock: a hand sweeps a ring of pages, clearing R, and stops at the first whose R was clear.
#include "kernel/vm/policy/ring.h"

namespace vm {
namespace {

class Clock final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { ring_.insert(page); }
    void removed(Page& page, Departure /*why*/) override { ring_.remove(page); }
    const Page* hand() const override { return ring_.hand(); }

    // Lab: swap/clock
    Victim choose_victim() override {
        const auto unused = [&](const Page& page) { return !view_.accessed(page); };
        // One turn clears every R, so a second finds a victim if there is one.
        for (u32 left = 2 * ring_.size(); left > 0; left--, ring_.advance()) {
            Page& page = *ring_.hand();
            if (view_.take_accessed(page) || !view_.evictable(page)) continue;
            return {farthest(view_, ring_, page, unused), "the hand found its R bit clear"};
        }
        return {};
    }

private:
    Ring ring_;
};

}  // namespace

Result<Owned<Policy>> make_clock(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Clock>(view)));
}

}  // namespace vm
