// Enhanced clock: prefer a page that needs no write-back. The hand makes up to four turns:
//   1. It looks for R=0 M=0, and changes nothing.
//   2. It looks for R=0 M=1, and clears R as it goes.
//   3 and 4. The same again.
//
// When most pages are dirty, the first turn would visit all of them in vain at every fault. But
// using a page never clears a bit, so only pages that are new, or whose R the hand has cleared,
// can be in the best class. The first turn visits just those "candidates", each of them once.
#include "kernel/vm/policy/ring.h"

namespace vm {
namespace {

class EnhancedClock final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {
        ring_.insert(page);
        nominate(page);
    }

    void removed(Page& page, Departure /*why*/) override {
        ring_.remove(page);
        if (page.state == CANDIDATE) strike_off(page);
    }

    const Page* hand() const override { return ring_.hand(); }

    Victim choose_victim() override {
        for (int round = 0; round < 2; round++) {
            Page* page = find_unused_and_clean();
            if (page == nullptr) page = find_unused();
            if (page == nullptr) continue;

            const bool dirty = view_.dirty(*page);
            page = farthest(view_, ring_, *page, [&](const Page& other) {
                return !view_.accessed(other) && view_.dirty(other) == dirty;
            });
            return {page, dirty ? "it has R=0 M=1, and no page has R=0 M=0" : "it has R=0 M=0"};
        }
        return {};
    }

private:
    static constexpr u8 CANDIDATE = 1;

    Page* find_unused_and_clean() {
        while (Page* page = candidates_.front()) {
            if (!view_.accessed(*page) && !view_.dirty(*page) && view_.evictable(*page)) {
                ring_.point_at(*page);
                return page;
            }
            strike_off(*page);
        }
        return nullptr;
    }

    Page* find_unused() {
        for (u32 left = ring_.size(); left > 0; left--, ring_.advance()) {
            Page& page = *ring_.hand();
            if (view_.take_accessed(page)) {
                nominate(page);
            } else if (view_.evictable(page)) {
                return &page;
            }
        }
        return nullptr;
    }

    void nominate(Page& page) {
        page.state = CANDIDATE;
        candidates_.insert(page, [](const Page&, const Page&) { return false; });  // at the end
    }

    void strike_off(Page& page) {
        page.state = 0;
        candidates_.remove(page);
    }

    Ring ring_;
    Tree<Page, &Page::rank> candidates_;  // in the order in which the hand will reach them
};

}  // namespace

Result<Owned<Policy>> make_enhanced_clock(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<EnhancedClock>(view)));
}

}  // namespace vm
