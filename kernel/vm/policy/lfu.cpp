// Least frequently used: evict the page with the fewest uses since it was loaded. With decay, the
// counts are halved now and then, so that old popularity fades.
#include "kernel/vm/policy/ranking.h"

namespace vm {
namespace {

class Lfu final : public Policy {
public:
    Lfu(PageView& view, u32 decay) : Policy(view), decay_(decay) {}

    void added(Page& page) override { ranking_.add_newcomer(page); }
    void removed(Page& page, Departure /*why*/) override { ranking_.remove(page); }
    void sampled(Page& page) override { ranking_.set_score(page, page.count + 1); }

    void tick() override {
        ranking_.reconsider();
        if (decay_ == 0 || ++ticks_ < decay_) return;
        ticks_ = 0;
        ranking_.halve_scores();
    }

    Victim choose_victim() override {
        return ranking_.victim(ranking_.first(), "it has been used least often");
    }

private:
    Ranking ranking_{view_, Ranking::Evict::Lowest};
    u32 decay_;
    u32 ticks_ = 0;  // since the counts were halved
};

}  // namespace

Result<Owned<Policy>> make_lfu(PageView& view, const PolicyOptions& options) {
    return Owned<Policy>(TRY(make<Lfu>(view, options.decay)));
}

}  // namespace vm
