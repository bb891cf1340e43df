// Most recently used: evict the page that was used last. In a loop larger than memory, that is
// the page needed furthest in the future.
#include "kernel/vm/policy/ranking.h"

namespace vm {
namespace {

class Mru final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { ranking_.add_newcomer(page); }
    void removed(Page& page, Departure /*why*/) override { ranking_.remove(page); }
    void sampled(Page& page) override { ranking_.set_score(page, ++uses_); }
    void tick() override { ranking_.reconsider(); }

    Victim choose_victim() override {
        return ranking_.victim(ranking_.first(), "it was used most recently");
    }

private:
    Ranking ranking_{view_, Ranking::Evict::Highest};
    u32 uses_ = 0;
};

}  // namespace

Result<Owned<Policy>> make_mru(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Mru>(view)));
}

}  // namespace vm
