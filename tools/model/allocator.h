// Contiguous allocation: memory as a row of blocks, each one used or free.
#pragma once

#include <optional>

#include "tools/model/quantity.h"

namespace model {

enum class Fit { First, Best, Worst, Next, Buddy };

struct Block {
    u64 start = 0;
    u64 size = 0;
    std::string owner{};  // empty for a hole
    u64 wanted = 0;       // what the owner asked for, which is at most `size`

    bool free() const { return owner.empty(); }
};

struct Usage {
    u64 free = 0;
    u64 holes = 0;
    u64 largest_hole = 0;
    u64 internal = 0;  // given to owners beyond what they asked for

    // The share of free memory that lies outside the largest hole.
    double external() const { return fraction(free - largest_hole, free); }
};

class Allocator {
public:
    // Memory starts as `holes`. They lie end to end, but walls that stand for other programs keep
    // them from merging. Every block is a multiple of `unit`. Buddy takes one hole, and needs it
    // and `unit` to be powers of two.
    Allocator(Fit fit, const std::vector<u64>& holes, u64 unit);

    // Returns the start of the new block, or nothing if no hole is large enough.
    std::optional<u64> allocate(const std::string& owner, u64 wanted);
    // `owner` must hold a block.
    void release(const std::string& owner);
    // Slides every used block down, leaving one hole. Returns the bytes moved. Not for buddy.
    u64 compact();

    // The size of the block that a request gets.
    u64 rounded(u64 wanted) const;
    bool holds(const std::string& owner) const;
    Usage usage() const;
    const std::vector<Block>& blocks() const { return blocks_; }
    // What has been done since the last call, in words.
    std::vector<std::string> take_steps() { return std::exchange(steps_, {}); }

private:
    std::optional<size_t> choose_hole(u64 size) const;
    bool better(const Block& hole, const Block& chosen) const;
    void cut(size_t index, u64 size);
    bool merge_with_next(size_t index);

    Fit fit_;
    u64 unit_;
    u64 total_ = 0;
    u64 rover_ = 0;              // next fit searches from here: the end of the last block given out
    std::vector<Block> blocks_;  // in address order, with no gaps
    std::vector<u64> walls_;
    std::vector<std::string> steps_;
};

}  // namespace model
