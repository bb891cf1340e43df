#include "tools/model/cache.h"

#include <algorithm>

namespace model {

void Cache::wire(u64 block) {
    Set& set = sets_[set_of(block)];
    for (const CacheEntry& entry : set) {
        if (entry.block == block) return;
    }
    if (set.size() == shape_.ways) {
        refuse("--wired: set {} has only {}", set_of(block), counted(shape_.ways, "way"));
    }
    set.push_back({.block = block, .wired = true});
}

void Cache::flush(u64 process, CacheOutcome& outcome) {
    const auto owned = [&](const CacheEntry& entry) {
        return !entry.wired && entry.process == process;
    };
    outcome.flushed_process = process;
    for (auto& [index, set] : sets_) {
        for (const CacheEntry& entry : set) {
            if (owned(entry) && entry.dirty) outcome.memory_writes++;
        }
        outcome.flushed_entries += std::erase_if(set, owned);
    }
}

// A process with no ASID takes that of the process that ran longest ago.
void Cache::switch_to(u64 process, CacheOutcome& outcome) {
    if (!with_asid_.empty() && with_asid_.back() == process) return;
    outcome.switched = !with_asid_.empty();
    std::erase(with_asid_, process);
    if (with_asid_.size() == shape_.asids) {
        flush(with_asid_.front(), outcome);
        with_asid_.erase(with_asid_.begin());
    }
    with_asid_.push_back(process);
}

// Returns false if every way is wired.
bool Cache::make_room(Set& set, CacheOutcome& outcome) {
    if (set.size() < shape_.ways) return true;
    auto victim =
        std::find_if(set.begin(), set.end(), [](const CacheEntry& entry) { return !entry.wired; });
    if (victim == set.end()) return false;
    if (shape_.replacement == Replacement::Random) {
        victim += static_cast<std::ptrdiff_t>(random_() % static_cast<u64>(set.end() - victim));
    }
    if (victim->dirty) outcome.memory_writes++;
    outcome.evicted = *victim;
    set.erase(victim);
    return true;
}

CacheOutcome Cache::access(u64 process, u64 block, bool write) {
    CacheOutcome outcome;
    switch_to(process, outcome);

    Set& set = sets_[set_of(block)];
    const auto found = std::find_if(set.rbegin(), set.rend(), [&](const CacheEntry& entry) {
        return entry.block == block && (entry.wired || entry.process == process);
    });
    CacheEntry* entry = nullptr;
    if (found != set.rend()) {
        outcome.hit = true;
        entry = &*found;
        if (shape_.replacement == Replacement::Lru && !entry->wired) {
            std::rotate(found.base() - 1, found.base(), set.end());
            entry = &set.back();
        }
    } else if ((!write || shape_.write_allocate) && make_room(set, outcome)) {
        outcome.loaded = true;
        set.push_back({process, block});
        entry = &set.back();
    }

    if (write && shape_.write_back && entry != nullptr) {
        entry->dirty = true;
    } else if (write) {
        outcome.memory_writes++;
    }
    return outcome;
}

u64 Cache::dirty_entries() const {
    u64 dirty = 0;
    for (const auto& [index, set] : sets_) {
        for (const CacheEntry& entry : set) dirty += entry.dirty ? 1 : 0;
    }
    return dirty;
}

}  // namespace model
