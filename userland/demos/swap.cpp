// Swapping: a program uses more memory than there is, and finds its data intact.
#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"
#include "userland/lib/report.h"

namespace {

constexpr Usage usage = {R"(swap
Writes to twice as many pages as memory holds, then reads them back and checks
them. It shows each pass's faults and swap traffic (/proc/vmstat), and which
pages it left in memory (mincore).)"};

void run_pass(const char* name, const Pages& pages, Pages::Access access) {
    constexpr unsigned seed = 1;
    const Report before("/proc/vmstat");
    if (access == Pages::Write) {
        pages.fill(seed);
    } else {
        pages.check(seed);
    }
    const Report after("/proc/vmstat");
    printf("%-10s", name);
    for (const char* counter : {"pgfault", "pgmajfault", "pswpin", "pswpout"}) {
        printf(" %8lld", after[counter] - before[counter]);
    }
    printf("  ");
    pages.draw(32);
    putchar('\n');
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    const Pages pages = Pages::map(more_than_memory());
    printf("Memory holds at most %zu user pages. This program uses %zu.\n\n", user_frames(),
           pages.count());
    puts("pass         faults    major  swap-in swap-out  pages (# is in memory)");
    run_pass("write", pages, Pages::Write);
    run_pass("read", pages, Pages::Read);
    run_pass("read again", pages, Pages::Read);
    puts("\nEvery page came back as it was written. A page that is still clean keeps its");
    puts("place in swap, so evicting it again needs no write.");
    return 0;
}
