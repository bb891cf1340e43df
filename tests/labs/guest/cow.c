#include "tests/labs/guest/harness.h"

TEST(parent_and_child_keep_their_own_writes) {
    const int pages = between(20, 60);
    char* start = anonymous(pages);
    stamp(start, pages, 1);
    int go[2];
    MUST(pipe(go));
    const pid_t child = must_fork();
    if (child == 0) {
        char word = 0;
        MUST(read(go[0], &word, 1));
        EXPECT_STAMPED(start, pages, 1, "in the child, after the parent wrote");
        stamp(start, pages, 3);
        _exit(0);
    }
    const long before = page_faults();
    stamp(start, pages / 2, 2);
    EXPECT_BETWEEN(page_faults() - before, pages / 2, pages, "faults, one for each shared page");
    MUST(write(go[1], "", 1));
    join(child);
    EXPECT_STAMPED(start, pages / 2, 2, "in the parent, after the child wrote");
    EXPECT_SAME(pages_without(start, pages, 1), pages / 2, "the parent's pages that have changed");
}

// Nothing can be evicted yet, so a single needless copy of these pages would not fit.
TEST(a_process_that_fills_most_of_memory_can_fork) {
    const int pages = between(1000, 1100);
    char* start = anonymous(pages);
    stamp(start, pages, 1);
    for (int round = 0; round < 3; round++) {
        const pid_t child = must_fork();
        if (child == 0) {
            EXPECT_STAMPED(start, pages, 1, "in the child");
            stamp(start, 20, 2);
            _exit(0);
        }
        join(child);
        EXPECT_STAMPED(start, pages, 1, "in the parent");
        stamp(start, pages, 1);
    }
}

TEST(read_into_a_shared_page_copies_it) {
    char* start = anonymous(1);
    stamp(start, 1, 1);
    int ends[2];
    MUST(pipe(ends));
    MUST(write(ends[1], "octavo", 6));
    MUST(read(ends[0], start, 0));  // so that no code has yet to be paged in
    (void)page_faults();
    const pid_t child = must_fork();
    if (child == 0) {
        const long before = page_faults();
        MUST(read(ends[0], start, 6));
        EXPECT_BETWEEN(page_faults() - before, 1, 5, "faults in a read() into a shared page");
        EXPECT_SAME(memcmp(start, "octavo", 6), 0, "memcmp() of what the child read");
        _exit(0);
    }
    join(child);
    EXPECT_STAMPED(start, 1, 1, "in the parent, after the kernel wrote for the child");
}
