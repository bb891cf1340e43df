// Seeded random numbers that are the same on every host (SplitMix64).
#pragma once

#include "lib/types.h"

namespace host {

class Dice {
public:
    explicit Dice(u64 seed = 0) : state_(seed) {}

    u32 below(u32 limit) {
        u64 mixed = state_ += 0x9E3779B97F4A7C15;
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
        return (mixed ^ mixed >> 31) % limit;
    }
    u32 between(u32 least, u32 most) { return least + below(most - least + 1); }
    // Never true if `odds` is 0.
    bool one_in(u32 odds) { return odds != 0 && below(odds) == 0; }

private:
    u64 state_;
};

}  // namespace host
