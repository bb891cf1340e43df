#include <time.h>

#include "tests/labs/guest/harness.h"

static long milliseconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// Writes to the pages in turn, and returns how many laps it managed.
static int loop_over(char* start, int pages, clockid_t clock, long time) {
    int laps = 0;
    for (const long end = milliseconds(clock) + time; milliseconds(clock) < end; laps++) {
        stamp(start, pages, laps);
        for (volatile int spin = 0; spin < 20000; spin++) {
        }
    }
    return laps;
}

TEST(proc_shows_the_pages_in_use) {
    enum { OWN_CODE_AND_DATA = 50 };
    char* start = anonymous(500);
    stamp(start, 500, 0);
    const int sizes[] = {between(250, 350), between(60, 120)};
    for (int i = 0; i < 2; i++) {
        loop_over(start, sizes[i], CLOCK_PROCESS_CPUTIME_ID, 320);
        EXPECT_BETWEEN(proc_number("/proc/self/status", "WorkingSet:") / 4, sizes[i],
                       sizes[i] + OWN_CODE_AND_DATA, "pages in the working set of a loop");
    }
}

TEST(thrashing_processes_take_turns) {
    const int pages = between(150, 170);
    pid_t children[3];
    for (int i = 0; i < 3; i++) {
        children[i] = must_fork();
        if (children[i] != 0) continue;
        char* start = anonymous(pages);
        for (int laps = 0; laps < 150;) laps += loop_over(start, pages, CLOCK_MONOTONIC, 20);
        _exit(0);
    }
    for (int i = 0; i < 3; i++) join(children[i]);
    EXPECT_BETWEEN(vmstat("load_suspended "), 1, 100, "suspensions of three that do not fit");
}
