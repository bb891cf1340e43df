// Not recently used: evict the oldest page of the lowest class, where the class is 2R + M.
// Every tick clears the R bits.
//
// The hardware moves a page to a higher class without telling anyone. So the score is the class
// in which the page was last seen, and it is checked when the page comes first.
#include "kernel/vm/policy/ranking.h"

namespace vm {
namespace {

constexpr const char* REASONS[] = {
    "it is in class 0 (R=0 M=0)",
    "it is in class 1 (R=0 M=1), the lowest in use",
    "it is in class 2 (R=1 M=0), the lowest in use",
    "it is in class 3 (R=1 M=1), like every page",
};

class Nru final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {
        page.stamp = arrivals_++;
        pages_.push_back(page);
        ranking_.add(page, 0);
    }

    void removed(Page& page, Departure /*why*/) override {
        pages_.remove(page);
        ranking_.remove(page);
    }

    void tick() override {
        ranking_.reconsider();
        for (Page& page : pages_) {
            view_.take_accessed(page);
            const u32 now = view_.dirty(page) ? 1 : 0;
            if (now != page.count) ranking_.set_score(page, now);
        }
    }

    Victim choose_victim() override {
        while (Page* page = ranking_.first()) {
            const u32 now = class_of(*page);
            if (now <= page->count) {
                const Victim victim = ranking_.victim(page, REASONS[now]);
                return class_of(*victim.page) == now ? victim : Victim{page, REASONS[now]};
            }
            ranking_.set_score(*page, now);
        }
        return {};
    }

private:
    u32 class_of(const Page& page) {
        return (view_.accessed(page) ? 2 : 0) + (view_.dirty(page) ? 1 : 0);
    }

    PageQueue pages_;
    Ranking ranking_{view_, Ranking::Evict::Lowest};
    u32 arrivals_ = 0;
};

}  // namespace

Result<Owned<Policy>> make_nru(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Nru>(view)));
}

}  // namespace vm
