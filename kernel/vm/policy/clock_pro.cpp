// CLOCK-Pro, after Jiang, Chen and Zhang (USENIX 2005): keep the pages that are reused soonest,
// not those that were used last. A scan or a long loop then cannot flush memory.
//
//   fault -> fresh -> cold -> evicted, and noted in the history
//              |      | ^
//              |      v |
//              +----> hot
//
// A cold page is on test until the hot hand has passed all the pages that were hot before it. If
// it is used again on test, even after its eviction, it is reused sooner than the idlest hot page,
// and takes its place. The paper's one ring is a queue for each hand here, with `stamp` giving
// the order between them.
//
// A new page's R bit is set by the very access that faulted. So the page waits in the fresh queue
// for a few more faults, and then R is cleared. Only a later use counts as reuse.
#include <algorithm>

#include "kernel/vm/policy/history.h"
#include "kernel/vm/policy/queue.h"

namespace vm {
namespace {

// The most faults for which a page stays fresh, and the most victims expected in one batch.
constexpr u32 BURST = 32;
// The hot hand takes a step after this many evictions, so that pages do not stay hot for ever.
constexpr u32 EVICTIONS_PER_STEP = 32;
// See shelter_cold_pages().
constexpr u32 SHELTERED_PER_RETURN = 3;

class ClockPro final : public Policy {
public:
    using Policy::Policy;

    void added(Page& page) override {
        in_batch_ = false;
        if (const std::optional<u32> stamp = history_.take(page.key)) {
            page.count = deserves_hot(*stamp) ? Returned : OnTest;
            // With no hot pages left to be reused, nothing else would shrink the cold share.
            if (!is_after_idlest_hot(*stamp)) shrink_cold_target(frames_ / 2);
            shelter_cold_pages();
        }
        join(page, Fresh);
        // Two at a time, so that the queue follows a shrinking pool at a bounded cost.
        for (int i = 0; i < 2 && queues_[Fresh].size() > fresh_limit(size()); i++) {
            settle(*queues_[Fresh].front());
        }
    }

    void removed(Page& page, Departure why) override {
        queues_[page.state].remove(page);
        if (why == Departure::Withdrawn) {
            shrink_cold_target(first_cold_target(frames_));  // what a program taught goes with it
        } else if (page.count != Unused) {
            history_.remember(page.key, page.stamp, frames_ + frames_ / 2);
        }
    }

    Victim choose_victim() override {
        if (!std::exchange(in_batch_, true)) measure_pool();
        if (++evictions_ % EVICTIONS_PER_STEP == 0 && !queues_[Hot].empty()) move_hot_hand();

        // Four steps take a used page from cold to hot, clear R, and bring it back as the victim.
        for (u32 left = 4 * size(); left > 0; left--) {
            if (queues_[Hot].size() > (queues_[Cold].empty() ? 0 : hot_limit())) {
                move_hot_hand();
            } else if (queues_[Cold].empty()) {
                break;
            } else if (Page* page = move_cold_hand()) {
                const auto equal = [&](const Page& other) {
                    return other.count == page->count && !view_.accessed(other);
                };
                return {farthest(view_, queues_[Cold], *page, equal), "it is cold and not reused"};
            }
        }
        for (const Queue queue : {Cold, Hot, Fresh}) {
            Page* page = first_evictable(view_, queues_[queue]);
            if (page != nullptr) return {page, "no cold page could go"};
        }
        return {};
    }

private:
    // Page::state.
    enum Queue : u8 { Fresh, Cold, Hot };
    // Page::count.
    enum Story : u8 {
        OnTest,
        Returned,  // it passed its test while evicted, and will be hot once it is no longer fresh
        Unused,    // it was read ahead, so its first use is still to come
        Visited,   // it is hot, and the hot hand has found it in use
        Demoted,   // it was hot
    };

    void settle(Page& page) {
        if (!view_.take_accessed(page)) page.count = Unused;
        move(page, page.count == Returned ? Hot : Cold);
    }

    // A page has come back while there is room for more hot pages. If a loop has come round, the
    // oldest cold pages are the next that it needs, and evicting them would lose the whole lap.
    void shelter_cold_pages() {
        for (u32 i = 0; i < SHELTERED_PER_RETURN && room_for_hot(); i++) {
            Page* page = queues_[Cold].front();
            if (page == nullptr || page->count != OnTest) return;
            move(*page, Hot);
        }
    }

    // Returns the first cold page if it can be the victim, and otherwise moves it on.
    Page* move_cold_hand() {
        Page& page = *queues_[Cold].front();
        if (!view_.take_accessed(page)) {
            if (view_.evictable(page)) return &page;
            move(page, Hot);  // out of this hand's way
            return nullptr;
        }
        if (page.count == OnTest) cold_target_++;
        const bool promoted = page.count != Unused && deserves_hot(page.stamp);
        page.count = OnTest;
        move(page, promoted ? Hot : Cold);
        if (promoted) move_hot_hand();
        return nullptr;
    }

    void move_hot_hand() {
        Page& page = *queues_[Hot].front();
        if (view_.take_accessed(page)) {
            // On the hand's first visit, R may be left from the burst that made the page hot.
            if (std::exchange(page.count, Visited) == Visited) shrink_cold_target(frames_ / 32);
            return move(page, Hot);
        }
        const u32 stamp = page.stamp;
        move(page, Cold);
        page.count = Demoted;
        page.stamp = stamp;  // it has been idle since then, so it is not on test
    }

    bool is_after_idlest_hot(u32 stamp) const {
        const Page* idlest = queues_[Hot].front();
        return idlest != nullptr && static_cast<i32>(stamp - idlest->stamp) > 0;
    }

    // Whether a page that was last seen at `stamp`, and has now been used, should be hot.
    bool deserves_hot(u32 stamp) const {
        return queues_[Hot].empty() || room_for_hot() || is_after_idlest_hot(stamp);
    }

    void shrink_cold_target(u32 least) {
        if (cold_target_ > least) cold_target_--;
    }

    // Takes the pool's size when it first needs a victim, not in the dip that a batch makes.
    void measure_pool() {
        if (frames_ == 0) cold_target_ = first_cold_target(size());
        frames_ = size();
        cold_target_ = std::clamp(cold_target_, frames_ / 32, frames_ - frames_ / 16);
    }

    static u32 first_cold_target(u32 frames) { return frames / 8; }
    static u32 fresh_limit(u32 frames) { return 1 + std::min(frames / 16, BURST); }

    u32 hot_limit() const {
        const u32 others = cold_target_ + fresh_limit(frames_) + std::min(frames_ / 8, BURST);
        return frames_ - std::min(others, frames_);
    }

    bool room_for_hot() const { return queues_[Hot].size() + queues_[Fresh].size() < hot_limit(); }
    u32 size() const { return queues_[Fresh].size() + queues_[Cold].size() + queues_[Hot].size(); }

    void join(Page& page, Queue queue) {
        page.state = queue;
        page.stamp = ++now_;
        queues_[queue].push_back(page);
    }

    void move(Page& page, Queue queue) {
        queues_[page.state].remove(page);
        join(page, queue);
    }

    PageQueue queues_[3];  // by Queue; each hand is at the front of its own
    History history_;
    u32 frames_ = 0;
    u32 cold_target_ = 0;  // grows when a page on test is reused, and shrinks when a hot one is
    u32 now_ = 0;
    u32 evictions_ = 0;
    bool in_batch_ = false;
};

}  // namespace

Result<Owned<Policy>> make_clock_pro(PageView& view, const PolicyOptions& /*options*/) {
    return Owned<Policy>(TRY(make<ClockPro>(view)));
}

}  // namespace vm
