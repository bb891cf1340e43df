// Counts the pages that clock-pro moves under the kernel's conditions, beside two other policies.
#include <cstdio>

#include "tests/sim/workloads.h"

namespace {

// Eight sizes of memory, because a sort's count swings by a tenth with its pivots.
double moved(const vm::PolicyKind& kind, const Workload& workload, u32 times_memory) {
    u64 total = 0;
    for (u32 frames = 2000; frames < 2400; frames += 50) {
        total += traffic(kind, workload, times_memory * frames, frames).moved();
    }
    return static_cast<double>(total);
}

}  // namespace

int main() {
    const vm::PolicyKind& pro = *vm::find_policy("clock-pro");
    const vm::PolicyKind& clock = *vm::find_policy("clock");

    std::puts("Pages read and written, as a share of two-list LRU's:");
    std::printf("%-28s%14s%10s%14s%10s\n", "", "clock-pro 2x", "clock 2x", "clock-pro 4x",
                "clock 4x");
    for (const Workload& workload : workloads()) {
        std::printf("%-28s", workload.name.c_str());
        for (const u32 times : {2, 4}) {
            const double peer = moved(TWO_LIST_LRU, workload, times);
            std::printf("%14.3f%10.3f", moved(pro, workload, times) / peer,
                        moved(clock, workload, times) / peer);
        }
        std::puts("");
    }

    std::puts("\nPages read on a loop of 10,000 pages in 8,000 frames, as a share of clock's:");
    for (const u32 laps : {3, 5, 10}) {
        const auto reads = [&](const vm::PolicyKind& kind) {
            return static_cast<double>(traffic(kind, loop(laps, false), 10000, 8000).reads);
        };
        std::printf("%2u laps  %.3f\n", laps, reads(pro) / reads(clock));
    }
}
