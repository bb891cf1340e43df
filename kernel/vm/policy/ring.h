// The face of a clock: pages in a circle, and a hand that points at one of them.
#pragma once

#include "kernel/vm/policy/queue.h"

namespace vm {

class Ring {
public:
    u32 size() const { return pages_.size(); }
    // Null if the ring is empty.
    Page* hand() const { return hand_; }

    Page* after(const Page& page) const {
        Page* next = pages_.after(page);
        return next != nullptr ? next : pages_.front();
    }

    void advance() { hand_ = after(*hand_); }
    void point_at(Page& page) { hand_ = &page; }

    // Puts `page` just behind the hand, which is the place that the last victim left.
    void insert(Page& page) {
        if (hand_ != nullptr) return pages_.insert_before(*hand_, page);
        pages_.push_back(page);
        hand_ = &page;
    }

    void remove(Page& page) {
        if (hand_ == &page) hand_ = size() > 1 ? after(page) : nullptr;
        pages_.remove(page);
    }

private:
    PageQueue pages_;
    Page* hand_ = nullptr;
};

}  // namespace vm
