// Demand paging: mapping memory costs nothing, and each page gets its frame at the first touch.
#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"

namespace {

constexpr Usage usage = {R"(demand
Maps 32 pages and touches a few at a time. After each step it shows the faults
taken (getrusage) and the pages in memory (mincore).)"};

void show(const char* step, long faults, const Pages& pages) {
    printf("%-28s %6ld %8zu  ", step, faults, pages.resident());
    pages.draw(pages.count());
    putchar('\n');
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    printf("%-28s %6s %8s  %s\n", "step", "faults", "resident", "pages (# is in memory)");

    const Pages pages = Pages::map(32);
    printf("%-28s %6s %8zu  ", "map 32 pages", "-", pages.resident());
    pages.draw(pages.count());
    putchar('\n');
    show("write page 0", pages.part(0, 1).touch(Pages::Write), pages);
    show("write page 0 again", pages.part(0, 1).touch(Pages::Write), pages);
    show("write pages 8-15", pages.part(8, 8).touch(Pages::Write), pages);
    show("read pages 24-27", pages.part(24, 4).touch(Pages::Read), pages);
    const bool one_frame = pages.frame(24) != -1 && pages.frame(24) == pages.frame(27);
    show("write pages 24-27", pages.part(24, 4).touch(Pages::Write), pages);

    puts("\nOnly the first touch of a page faults, and an untouched page has no frame.");
    if (one_frame)
        puts("Pages 24-27 shared one frame of zeros until written, so they faulted twice.");
    return 0;
}
