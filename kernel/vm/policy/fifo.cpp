// First in, first out: evict the page that has been resident longest, however much it is used.
#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

class Fifo final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override { queue_.push_back(page); }
    void removed(Page& page, Departure /*why*/) override { queue_.remove(page); }

    Victim choose_victim() override {
        return {first_evictable(view_, queue_), "it has been resident longest"};
    }

private:
    PageQueue queue_;  // oldest first
};

}  // namespace

Result<Owned<Policy>> make_fifo(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Fifo>(view)));
}

}  // namespace vm
