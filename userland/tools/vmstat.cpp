#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/report.h"

namespace {

constexpr Usage usage = {R"(vmstat [SECONDS [COUNT]]
Shows free memory, the page cache and used swap in KiB, then page faults and
the pages swapped in and out. The first line counts from boot, and each later
one from the line before. /proc/vmstat has every counter.)",
                         0, 2};

constexpr const char* counters[] = {"pgfault", "pgmajfault", "pswpin", "pswpout"};

}  // namespace

int main(int argc, char** argv) {
    const auto operands = parse_options(argc, argv, usage);
    const unsigned seconds = operands.empty() ? 0 : parse_number("SECONDS", operands[0], 1, 86400);
    long long lines = operands.empty() ? 1 : LLONG_MAX;
    if (operands.size() == 2) lines = parse_number("COUNT", operands[1], 1, INT_MAX);

    puts("     free     cache   swapped    faults     major   swap-in  swap-out");
    long long before[std::size(counters)] = {};
    for (long long line = 0; line < lines; line++) {
        if (line > 0) sleep(seconds);
        const Report info("/proc/meminfo");
        const Report events("/proc/vmstat");
        printf("%9lld %9lld %9lld", info["MemFree"], info["Cached"],
               info["SwapTotal"] - info["SwapFree"]);
        for (size_t i = 0; i < std::size(counters); i++) {
            printf(" %9lld", events[counters[i]] - before[i]);
            before[i] = events[counters[i]];
        }
        putchar('\n');
        fflush(stdout);
    }
    return 0;
}
