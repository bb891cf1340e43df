// A set-associative cache of numbered blocks. With pages for blocks it is a TLB; with lines, a
// CPU cache.
#pragma once

#include <map>
#include <optional>
#include <random>

#include "tools/model/quantity.h"

namespace model {

enum class Replacement { Lru, Fifo, Random };

struct CacheShape {
    u64 sets = 1;
    u64 ways = 1;
    Replacement replacement = Replacement::Lru;
    u64 seed = 1;
    // How many processes can have entries at once. With 1, every switch flushes.
    u64 asids = 1;
    bool write_back = false;
    bool write_allocate = true;
};

struct CacheEntry {
    u64 process = 0;
    u64 block = 0;
    bool wired = false;  // matches every process, and never leaves
    bool dirty = false;
};

struct CacheOutcome {
    bool hit = false;
    bool switched = false;
    std::optional<u64> flushed_process;  // whose ASID was taken
    u64 flushed_entries = 0;
    std::optional<CacheEntry> evicted;
    bool loaded = false;
    u64 memory_writes = 0;  // lines written back, or one word written through
};

class Cache {
public:
    explicit Cache(const CacheShape& shape) : shape_(shape), random_(shape.seed) {}

    // Loads a block for good. Call it before the first access.
    void wire(u64 block);
    CacheOutcome access(u64 process, u64 block, bool write);

    u64 set_of(u64 block) const { return block % shape_.sets; }
    u64 dirty_entries() const;

private:
    // Oldest first: by last use under LRU, otherwise by arrival. Wired entries lie before the rest.
    using Set = std::vector<CacheEntry>;

    void switch_to(u64 process, CacheOutcome& outcome);
    void flush(u64 process, CacheOutcome& outcome);
    bool make_room(Set& set, CacheOutcome& outcome);

    CacheShape shape_;
    std::mt19937_64 random_;
    std::map<u64, Set> sets_;     // only those in use, so a huge cache costs nothing
    std::vector<u64> with_asid_;  // processes, the one that ran longest ago first
};

}  // namespace model
