// Locking: mlock keeps pages in memory while everything else is evicted around them.
#include <err.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"

namespace {

constexpr Usage usage = {R"(lock
Fills some pages, locks half of them, and then uses more memory than there is.
After each step it shows which are in memory (mincore). Then it counts the
faults that reading each half takes (getrusage).)"};

void show(const char* step, const Pages& locked, const Pages& other) {
    printf("%-36s ", step);
    locked.draw(locked.count());
    printf("%*s", static_cast<int>(18 - locked.count()), "");
    other.draw(other.count());
    putchar('\n');
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    const Pages crowd = Pages::map(more_than_memory());
    const size_t count = std::clamp<size_t>(user_frames() / 8, 1, 16);
    const Pages locked = Pages::map(count);
    const Pages other = Pages::map(count);

    printf("%-36s %-17s %s\n", "step (# is in memory)", "first half", "second half");
    locked.fill(1);
    other.fill(2);
    show("write both halves", locked, other);
    if (mlock(locked.start(), locked.bytes()) != 0) err(1, "cannot lock %zu pages", count);
    crowd.fill(3);
    show("lock the first; use up memory", locked, other);

    const long locked_faults = locked.touch(Pages::Read);
    const long other_faults = other.touch(Pages::Read);
    printf("%-36s %-17ld %ld\n", "faults to read them again", locked_faults, other_faults);

    if (munlock(locked.start(), locked.bytes()) != 0) err(1, "munlock");
    crowd.check(3);
    crowd.check(3);
    show("unlock; use up memory again", locked, other);
    locked.check(1);
    other.check(2);
    puts("\nA locked page is never a victim, so using it never waits for the disk.");
    return 0;
}
