#include "kernel/drivers/random.h"

#include "arch/x86/clock.h"

namespace drivers {
namespace {

u64 state = 0;

// SplitMix64 (Steele, Lea and Flood): a counter, scrambled.
u64 next_word() {
    state += 0x9E3779B97F4A7C15;
    u64 word = state;
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
    return word ^ (word >> 31);
}

}  // namespace

void fill_random(void* to, size_t bytes) {
    state = next_word() ^ arch::read_cycles();
    u64 word = 0;
    for (size_t i = 0; i < bytes; i++) {
        word = i % sizeof word == 0 ? next_word() : word >> 8;
        static_cast<u8*>(to)[i] = word & 0xFF;
    }
}

}  // namespace drivers
