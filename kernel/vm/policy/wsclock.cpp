// WSClock: a clock that evicts pages which have left the working set, that is, which have not been
// used for more than `window` ticks. The hand does one of these at each page:
//   R set               clear it, and note the time in `stamp`
//   old and clean       evict it
//   old and dirty       ask for it to be written back, and move on
//   in the working set  move on
// If it finds no old, clean page, the victim is the oldest that it passed.
#include "kernel/vm/policy/ring.h"

namespace vm {
namespace {

// The hand gives up after passing this many unused pages. When the working set fills memory, a
// whole turn at every fault would find nothing.
constexpr u32 PATIENCE = 16;

class WsClock final : public Policy {
public:
    WsClock(PageView& view, u32 window) : Policy(view), window_(window) {}

    void added(Page& page) override {
        page.stamp = now_;
        ring_.insert(page);
    }

    void removed(Page& page, Departure /*why*/) override { ring_.remove(page); }
    void tick() override { now_++; }
    const Page* hand() const override { return ring_.hand(); }

    Victim choose_victim() override {
        const Victim victim = sweep();
        return victim.page != nullptr ? victim : sweep();  // every R is clear now
    }

private:
    u32 age(const Page& page) const { return now_ - page.stamp; }

    // Moves the hand by at most one turn.
    Victim sweep() {
        Page* oldest = nullptr;
        u32 left = ring_.size();
        for (u32 passed = 0; left > 0 && passed < PATIENCE; left--, ring_.advance()) {
            Page& page = *ring_.hand();
            if (view_.take_accessed(page)) {
                page.stamp = now_;
                continue;
            }
            if (!view_.evictable(page)) continue;
            if (age(page) > window_) {
                if (!view_.dirty(page)) return old_and_clean(page);
                view_.request_cleaning(page);
            }
            if (oldest == nullptr || better_victim(page, *oldest)) oldest = &page;
            passed++;
        }
        if (oldest == nullptr) return {};
        if (left == 0) ring_.point_at(*oldest);
        if (age(*oldest) > window_) return {oldest, "it has left the working set, though dirty"};
        return {oldest, "it is the oldest, though still in the working set"};
    }

    Victim old_and_clean(Page& first) {
        const auto equal = [&](const Page& page) {
            return age(page) > window_ && !view_.accessed(page) && !view_.dirty(page);
        };
        return {farthest(view_, ring_, first, equal), "it has left the working set, and is clean"};
    }

    bool better_victim(const Page& a, const Page& b) {
        if (age(a) != age(b)) return age(a) > age(b);
        if (view_.dirty(a) != view_.dirty(b)) return view_.dirty(b);
        return view_.distance(a) > view_.distance(b);
    }

    Ring ring_;
    u32 window_;
    u32 now_ = 0;
};

}  // namespace

Result<Owned<Policy>> make_wsclock(PageView& view, const PolicyOptions& options) {
    return Owned<Policy>(TRY(make<WsClock>(view, options.window)));
}

}  // namespace vm
