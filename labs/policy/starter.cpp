// Your policy. policy.h has the contract, and fifo.cpp is the shortest example.
#include "kernel/vm/policy/history.h"
#include "kernel/vm/policy/queue.h"
#include "lib/log.h"

namespace vm {
namespace {

class Mine final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {}
    void removed(Page& page, Departure why) override {}

    Victim choose_victim() override {
        panic("lab policy, task contract: choose_victim() is not written yet");
    }
};

}  // namespace

Result<Owned<Policy>> make_mine(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<Mine>(view)));
}

}  // namespace vm
