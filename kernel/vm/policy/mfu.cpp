// Most frequently used: evict the page with the most uses since it was loaded, on the argument
// that a page with few has only just arrived and has its work still ahead.
#include "kernel/vm/policy/ranking.h"

namespace vm {
namespace {

class Mfu final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { ranking_.add_newcomer(page); }
    void removed(Page& page, Departure /*why*/) override { ranking_.remove(page); }
    void sampled(Page& page) override { ranking_.set_score(page, page.count + 1); }
    void tick() override { ranking_.reconsider(); }

    Victim choose_victim() override {
        return ranking_.victim(ranking_.first(), "it has been used most often");
    }

private:
    Ranking ranking_{view_, Ranking::Evict::Highest};
};

}  // namespace

Result<Owned<Policy>> make_mfu(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Mfu>(view)));
}

}  // namespace vm
