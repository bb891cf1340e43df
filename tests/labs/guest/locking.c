#include "tests/labs/guest/harness.h"

TEST(locked_pages_stay_and_their_neighbours_go) {
    const int pages = between(16, 40);
    char* start = anonymous(2 * pages);
    stamp(start, 2 * pages, 1);
    press_memory();
    MUST(mlock(start, (size_t)pages * PAGE));
    EXPECT_SAME(resident(start, pages), pages, "resident pages just after mlock");
    press_memory();
    EXPECT_SAME(resident(start, pages), pages, "locked pages that are resident after pressure");
    EXPECT_BETWEEN(resident(start + pages * PAGE, pages), 0, pages / 2,
                   "their neighbours that are resident");
    MUST(munlock(start, (size_t)pages * PAGE));
    press_memory();
    EXPECT_BETWEEN(resident(start, pages), 0, pages / 2,
                   "resident pages after munlock and pressure");
    EXPECT_STAMPED(start, 2 * pages, 1, "at the end");
}

TEST(the_limit_is_obeyed) {
    const int pages = between(4, 20);
    const struct rlimit limit = {(rlim_t)pages * PAGE, (rlim_t)pages * PAGE};
    MUST(setrlimit(RLIMIT_MEMLOCK, &limit));
    char* start = anonymous(pages + 1);
    MUST(mlock(start, (size_t)pages * PAGE));
    MUST(mlock(start, (size_t)pages * PAGE));
    EXPECT_SAME(mlock(start + pages * PAGE, 1) == 0 ? 0 : errno, ENOMEM, "errno past the limit");
    EXPECT_SAME(proc_number("/proc/self/status", "VmLck:"), pages * 4, "VmLck, in KiB");
}

TEST(direct_reads_land_while_another_process_thrashes) {
    const int pages = between(150, 200);
    char* start = anonymous(pages);
    stamp(start, pages, 1);
    int file = 0;
    MUST(file = open("/tmp/data", O_RDWR | O_CREAT | O_DIRECT, 0600));
    EXPECT_SAME(write(file, start, (size_t)pages * PAGE), pages * PAGE, "bytes written");
    const pid_t child = must_fork();
    if (child == 0) {
        press_memory();
        _exit(0);
    }
    char* buffer = anonymous(pages);
    EXPECT_SAME(pread(file, buffer, (size_t)pages * PAGE, 0), pages * PAGE, "bytes read");
    join(child);
    EXPECT_STAMPED(buffer, pages, 1, "after a direct read (a lost pin, or a lost dirty bit?)");
}
