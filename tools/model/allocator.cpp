#include "tools/model/allocator.h"

#include <algorithm>
#include <bit>

namespace model {
namespace {

std::string hole_text(const Block& hole) {
    return fmt::format("{} at {}", short_text(hole.size), short_text(hole.start));
}

}  // namespace

Allocator::Allocator(Fit fit, const std::vector<u64>& holes, u64 unit) : fit_(fit), unit_(unit) {
    for (const u64 size : holes) {
        walls_.push_back(total_);
        blocks_.push_back({total_, size});
        total_ = checked_add(total_, size, "the sum of the holes");
    }
    if (fit != Fit::Buddy) return;
    if (holes.size() != 1) refuse("buddy starts from one block: give --memory, not --holes");
    if (!std::has_single_bit(total_)) refuse("buddy needs --memory to be a power of two");
    if (!std::has_single_bit(unit)) refuse("buddy needs --unit to be a power of two");
}

u64 Allocator::rounded(u64 wanted) const {
    constexpr std::string_view WHAT = "the request, once rounded up,";
    if (fit_ != Fit::Buddy) return checked_multiply(divide_up(wanted, unit_), unit_, WHAT);
    u64 size = unit_;
    while (size < wanted) size = checked_multiply(size, 2, WHAT);
    return size;
}

// Whether to take `hole` rather than `chosen`, which lies before it. Ties go to the lower address.
bool Allocator::better(const Block& hole, const Block& chosen) const {
    switch (fit_) {
        case Fit::First: return false;
        case Fit::Best:
        case Fit::Buddy: return hole.size < chosen.size;
        case Fit::Worst: return hole.size > chosen.size;
        case Fit::Next:
            return chosen.start + chosen.size <= rover_ && hole.start + hole.size > rover_;
    }
    return false;
}

std::optional<size_t> Allocator::choose_hole(u64 size) const {
    std::optional<size_t> chosen;
    for (size_t i = 0; i < blocks_.size(); i++) {
        if (!blocks_[i].free() || blocks_[i].size < size) continue;
        if (!chosen || better(blocks_[i], blocks_[*chosen])) chosen = i;
    }
    return chosen;
}

// Makes two holes of one. The first has `size` bytes.
void Allocator::cut(size_t index, u64 size) {
    const Block rest{blocks_[index].start + size, blocks_[index].size - size};
    blocks_[index].size = size;
    blocks_.insert(blocks_.begin() + static_cast<std::ptrdiff_t>(index + 1), rest);
}

std::optional<u64> Allocator::allocate(const std::string& owner, u64 wanted) {
    const u64 size = rounded(wanted);
    if (size != wanted) steps_.push_back("round up to " + short_text(size));
    const std::optional<size_t> index = choose_hole(size);
    if (!index) return std::nullopt;

    const Block hole = blocks_[*index];
    steps_.push_back("take the hole of " + hole_text(hole));
    while (blocks_[*index].size > size) {
        const u64 kept = fit_ == Fit::Buddy ? blocks_[*index].size / 2 : size;
        cut(*index, kept);
        steps_.push_back("split it, leaving " + hole_text(blocks_[*index + 1]));
    }
    blocks_[*index] = {hole.start, size, owner, wanted};
    rover_ = hole.start + size;
    return hole.start;
}

// Joins the block at `index` and the next, if both are holes that may be joined.
bool Allocator::merge_with_next(size_t index) {
    if (index + 1 >= blocks_.size()) return false;
    Block& low = blocks_[index];
    const Block& high = blocks_[index + 1];
    if (!low.free() || !high.free()) return false;
    if (std::binary_search(walls_.begin(), walls_.end(), high.start)) return false;
    // Buddies have one size, and their addresses differ only in that size's bit.
    if (fit_ == Fit::Buddy && (low.size != high.size || (low.start ^ low.size) != high.start)) {
        return false;
    }
    steps_.push_back(fmt::format("merge {} with {}", hole_text(low), hole_text(high)));
    low.size += high.size;
    blocks_.erase(blocks_.begin() + static_cast<std::ptrdiff_t>(index + 1));
    return true;
}

void Allocator::release(const std::string& owner) {
    size_t index = 0;
    while (blocks_.at(index).owner != owner) index++;
    blocks_[index] = {blocks_[index].start, blocks_[index].size};
    while (true) {
        if (index > 0 && merge_with_next(index - 1)) {
            index--;
        } else if (!merge_with_next(index)) {
            return;
        }
    }
}

u64 Allocator::compact() {
    std::erase_if(blocks_, [](const Block& block) { return block.free(); });
    walls_.clear();
    u64 next = 0;
    u64 moved = 0;
    for (Block& block : blocks_) {
        if (block.start != next) {
            steps_.push_back(fmt::format("move {} from {} to {}", block.owner,
                                         short_text(block.start), short_text(next)));
            moved += block.size;
        }
        block.start = next;
        next += block.size;
    }
    if (next < total_) blocks_.push_back({next, total_ - next});
    rover_ = next;
    return moved;
}

bool Allocator::holds(const std::string& owner) const {
    return std::any_of(blocks_.begin(), blocks_.end(),
                       [&](const Block& block) { return !block.free() && block.owner == owner; });
}

Usage Allocator::usage() const {
    Usage usage;
    for (const Block& block : blocks_) {
        if (!block.free()) {
            usage.internal += block.size - block.wanted;
            continue;
        }
        usage.free += block.size;
        usage.holes++;
        usage.largest_hole = std::max(usage.largest_hole, block.size);
    }
    return usage;
}

}  // namespace model
