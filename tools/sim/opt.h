// Belady's optimal policy: evict the page whose next use is furthest away.
#pragma once

#include "tools/sim/simulation.h"

namespace sim {

// For each reference, the index of the next one to the same page, or NEVER.
constexpr u32 NEVER = UINT32_MAX;
std::vector<u32> next_uses(std::span<const Reference> references, u32 pages);

// The policy must be sampled, and `next_use` must outlive it.
Result<Owned<vm::Policy>> make_opt(vm::PageView& view, std::span<const u32> next_use);

}  // namespace sim
