#include <sys/swap.h>

#include <cerrno>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

int main(int argc, char** argv) {
    constexpr Usage usage = {
        "swapon [PATH]\nSwaps to a file or disk prepared by mkswap, or lists the swap areas.", 0,
        1};
    const auto paths = parse_options(argc, argv, usage);
    if (paths.empty()) {
        Text areas;
        if (!read_file("/proc/swaps", areas)) err(1, "/proc/swaps");
        fputs(areas.terminated(), stdout);
        return 0;
    }
    if (swapon(paths[0], 0) == 0) return 0;
    if (errno == EINVAL) errx(1, "%s: it has holes, or no header; see mkswap --help", paths[0]);
    err(1, "%s", paths[0]);
}
