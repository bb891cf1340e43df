// CLOCK-Pro, first form.
#include <algorithm>

#include "kernel/vm/policy/history.h"
#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

class ClockPro final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {
        const std::optional<u32> stamp = history_.take(page.key);
        const bool returned = stamp && in_test(*stamp);
        join(page, returned ? Hot : Fresh);
        while (queues_[Fresh].size() > std::min(view_.capacity() / 16, 32U) + 1) {
            Page& oldest = *queues_[Fresh].front();
            view_.take_accessed(oldest);
            move(oldest, Cold);
        }
    }

    void removed(Page& page, Departure why) override {
        queues_[page.state].remove(page);
        if (why == Departure::Evicted)
            history_.remember(page.key, page.stamp, view_.capacity() * 2);
    }

    Victim choose_victim() override {
        for (u32 left = queues_[Hot].size() * 2;
             left > 0 && queues_[Hot].size() > view_.capacity() * 3 / 4; left--) {
            Page& page = *queues_[Hot].front();
            move(page, view_.take_accessed(page) ? Hot : Cold);
        }
        for (u32 left = queues_[Cold].size(); left > 0; left--) {
            Page& page = *queues_[Cold].front();
            if (!view_.take_accessed(page) && view_.evictable(page)) return {&page, "it is cold"};
            move(page, Hot);
        }
        if (Page* page = first_evictable(view_, queues_[Hot])) return {page, "no page is cold"};
        return {first_evictable(view_, queues_[Fresh]), "no page is cold"};
    }

private:
    enum Status : u8 { Fresh, Cold, Hot };

    bool in_test(u32 stamp) const {
        const Page* oldest = queues_[Hot].front();
        return oldest == nullptr || static_cast<i32>(stamp - oldest->stamp) > 0;
    }
    void join(Page& page, Status status) {
        page.state = status;
        page.stamp = ++now_;
        queues_[status].push_back(page);
    }
    void move(Page& page, Status status) {
        queues_[page.state].remove(page);
        join(page, status);
    }

    PageQueue queues_[3];
    History history_;
    u32 now_ = 0;
};

}  // namespace

Result<Owned<Policy>> make_clock_pro(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<ClockPro>(view)));
}

}  // namespace vm
