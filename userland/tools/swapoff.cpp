#include <err.h>
#include <sys/swap.h>

#include <cerrno>

#include "userland/lib/options.h"

int main(int argc, char** argv) {
    constexpr Usage usage = {
        "swapoff PATH\nBrings back the pages in a swap area and stops using it. swapon lists them.",
        1, 1};
    const char* path = parse_options(argc, argv, usage)[0];
    if (swapoff(path) == 0) return 0;
    if (errno == EINVAL) errx(1, "%s: not in use as swap", path);
    if (errno == ENOMEM) errx(1, "%s: its pages do not fit in memory, so it stays in use", path);
    err(1, "%s", path);
}
