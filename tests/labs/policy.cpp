// The host tests of the policy lab. Machine throws if the policy breaks its contract.
#include <gtest/gtest.h>

#include <cstdarg>
#include <cstdlib>
#include <iostream>
#include <stdexcept>

#include "lib/log.h"
#include "tests/host/machine/dice.h"
#include "tests/sim/machine.h"

namespace {

constexpr u32 REFERENCES_PER_TICK = 100;

const vm::PolicyKind& mine() { return *vm::find_policy("mine"); }

// Uses, pins and frees pages at random, in a pool that changes size and loses victims in batches.
void mistreat(bool heap_may_fail) {
    const char* seed = std::getenv("OCTAVO_SEED");
    host::Dice dice(seed == nullptr ? 1 : std::strtoul(seed, nullptr, 10));
    for (const u32 frames : {1, 8, 60}) {
        Machine machine(mine(), frames);
        machine.references_per_tick = REFERENCES_PER_TICK;
        machine.batch = 1 + frames / 8;
        for (u32 step = 0; step < 5000; step++) {
            const u32 page = dice.below(3 * frames);
            TestHeap::exhausted = heap_may_fail && dice.one_in(2);
            machine.touch(page, dice.one_in(3));
            machine.slot(page).pinned = machine.slot(page).resident && dice.one_in(4);
            if (dice.one_in(20)) machine.withdraw(dice.below(3 * frames));
            if (dice.one_in(500)) machine.frames = dice.between(frames, 2 * frames);
        }
        TestHeap::exhausted = false;
        while (machine.evict() != Machine::NO_VICTIM) {
        }
        for (u32 page = 0; page < 3 * frames; page++) machine.withdraw(page);
    }
    if (TestHeap::blocks != 0)
        ADD_FAILURE() << "leak: expected no heap blocks at the end, but found " << TestHeap::blocks;
}

TEST(Contract, ItSparesPinnedPagesAndForgetsWithdrawnOnes) { mistreat(false); }

TEST(Contract, ItCopesWithAHeapThatFails) { mistreat(true); }

// Reads the number of frames, and then the references.
TEST(Race, NamesItsVictims) {
    u32 frames = 0;
    std::cin >> frames;
    Machine machine(mine(), frames);
    machine.references_per_tick = REFERENCES_PER_TICK;
    for (u32 page = 0; std::cin >> page;) machine.touch(page);
    std::cout << "\nvictims";
    for (const u32 victim : machine.victims) std::cout << ' ' << victim;
    std::cout << '\n';
}

}  // namespace

void klog(const char* /*format*/, ...) {}

void panic(const char* format, ...) {
    char why[256];
    va_list arguments;
    va_start(arguments, format);
    (void)std::vsnprintf(why, sizeof why, format, arguments);
    va_end(arguments);
    throw std::logic_error(std::string("panic: ") + why);
}
