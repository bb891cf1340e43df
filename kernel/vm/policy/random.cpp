// Random: every page is as likely as any other to be the victim.
//
// The pages are numbered from 0 without gaps, in `stamp`. The heap has no block large enough for
// an array of them, so a tree finds a page by its number.
#include "kernel/vm/policy/policy.h"

namespace vm {
namespace {

class Random final : public Policy {
public:
    Random(PageView& view, u32 seed) : Policy(view), state_(seed) {}

    void added(Page& page) override { number(page, pages_.size()); }

    void removed(Page& page, Departure /*why*/) override {
        Page& last = *pages_.back();
        pages_.remove(page);
        if (&last == &page) return;
        pages_.remove(last);
        number(last, page.stamp);
    }

    Victim choose_victim() override {
        const u32 drawn = draw_below(pages_.size());
        Page* page = pages_.first_where([&](const Page& other) { return other.stamp >= drawn; });
        for (u32 left = pages_.size(); left > 0; left--) {
            if (view_.evictable(*page)) return {page, "it was drawn at random"};
            page = pages_.after(*page);
            if (page == nullptr) page = pages_.front();
        }
        return {};
    }

private:
    void number(Page& page, u32 place) {
        page.stamp = place;
        pages_.insert(page, [](const Page& a, const Page& b) { return a.stamp < b.stamp; });
    }

    // A linear congruential generator with Knuth's MMIX constants. Its high bits are the good ones.
    u32 draw_below(u32 limit) {
        state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
        return static_cast<u32>(((state_ >> 32) * limit) >> 32);
    }

    Tree<Page, &Page::rank> pages_;
    u64 state_;
};

}  // namespace

Result<Owned<Policy>> make_random(PageView& view, const PolicyOptions& options) {
    return Owned<Policy>(TRY(make<Random>(view, options.seed)));
}

}  // namespace vm
