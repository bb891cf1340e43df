// Aging: on each tick, shift every page's 8-bit counter right and put R in at the left. Evict the
// lowest counter.
//
// R waits for the tick in a ninth bit, so a page used in this period outranks all that were not.
#include "kernel/vm/policy/ranking.h"

namespace vm {
namespace {

class Aging final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { ranking_.add_newcomer(page); }
    void removed(Page& page, Departure /*why*/) override { ranking_.remove(page); }

    void sampled(Page& page) override {
        if (page.count < USED_NOW) ranking_.set_score(page, page.count | USED_NOW);
    }

    void tick() override {
        ranking_.halve_scores();
        ranking_.reconsider();
    }

    Victim choose_victim() override {
        // A page may have been used since the last sample.
        Page* page = ranking_.first();
        while (page != nullptr && !Ranking::is_newcomer(*page) && view_.take_accessed(*page)) {
            ranking_.set_score(*page, page->count | USED_NOW);
            page = ranking_.first();
        }
        return ranking_.victim(page, "it has the lowest age counter");
    }

private:
    static constexpr u32 USED_NOW = 1U << 8;

    Ranking ranking_{view_, Ranking::Evict::Lowest};
};

}  // namespace

Result<Owned<Policy>> make_aging(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Aging>(view)));
}

}  // namespace vm
