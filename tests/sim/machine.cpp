#include "tests/sim/machine.h"

#include <cstdlib>
#include <stdexcept>
#include <utility>

void* heap_allocate(size_t bytes) {
    if (TestHeap::exhausted || bytes > MAX_HEAP_BLOCK) return nullptr;
    TestHeap::blocks++;
    return std::malloc(bytes);
}

void heap_free(void* block) {
    if (block != nullptr) TestHeap::blocks--;
    std::free(block);
}

Machine::Machine(const vm::PolicyKind& kind, u32 frame_count, const vm::PolicyOptions& options)
    : frames(frame_count), samples_(kind.samples), policy_(kind.create(*this, options).take()) {}

Machine::Slot& Machine::slot(u32 page) {
    while (slots_.size() <= page) {
        const auto number = static_cast<u32>(slots_.size());
        slots_.emplace_back().number = number;
    }
    return slots_[page];
}

void Machine::touch(u32 page, bool write) {
    Slot& used = slot(page);
    if (!used.resident && !load(used)) return;
    if (std::exchange(used.watched, false)) {
        traps++;
        policy_->touched(used);
    }
    used.accessed = true;
    used.dirty = used.dirty || write;
    for (Slot* requested : to_clean_) {
        if (std::exchange(requested->dirty, false)) writes++;
    }
    to_clean_.clear();
    if (references_per_tick != 0 && ++references_ % references_per_tick == 0) tick();
}

bool Machine::load(Slot& page) {
    if (resident_ >= frames) {
        while (resident_ + batch > frames && evict() != NO_VICTIM) {
        }
    }
    if (resident_ >= frames) return false;
    if (page.evicted_before) reads++;
    static_cast<vm::Page&>(page) = {.key = page.number * key_multiplier};
    page.resident = true;
    page.accessed = page.watched = false;
    resident_++;
    policy_->added(page);
    return true;
}

void Machine::withdraw(u32 page) {
    Slot& gone = slot(page);
    if (!gone.resident) return;
    policy_->removed(gone, vm::Departure::Withdrawn);
    gone.resident = gone.dirty = gone.evicted_before = false;
    resident_--;
}

u32 Machine::evict() {
    const vm::Victim victim = policy_->choose_victim();
    if (victim.page == nullptr) {
        for (const Slot& page : slots_) {
            if (page.resident && !page.pinned)
                throw std::logic_error("an evictable page was missed");
        }
        return NO_VICTIM;
    }
    Slot& page = asked_about(*victim.page);
    if (page.pinned) throw std::logic_error("the victim is pinned");
    if (*victim.reason == '\0') throw std::logic_error("the victim has no reason");
    if (std::exchange(page.dirty, false)) writes++;
    policy_->removed(page, vm::Departure::Evicted);
    page.resident = false;
    page.evicted_before = true;
    resident_--;
    victims.push_back(page.number);
    return page.number;
}

void Machine::tick() {
    for (Slot& page : slots_) {
        if (samples_ && page.resident && std::exchange(page.accessed, false))
            policy_->sampled(page);
    }
    policy_->tick();
}

Machine::Slot& Machine::asked_about(const vm::Page& page) {
    questions++;
    Slot& found = slots_[static_cast<const Slot&>(page).number];
    if (!found.resident) throw std::logic_error("the policy still has a page that was removed");
    return found;
}

bool Machine::take_accessed(vm::Page& page) {
    return std::exchange(asked_about(page).accessed, false);
}
