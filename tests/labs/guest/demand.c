#include "tests/labs/guest/harness.h"

TEST(only_touched_pages_get_frames) {
    char* start = anonymous(MOST_PAGES);  // twice the machine's memory
    EXPECT_SAME(resident(start, MOST_PAGES), 0, "resident pages after mmap");
    const int pages = between(50, 300);
    char* part = start + between(0, MOST_PAGES - pages) * PAGE;
    stamp(part, pages, 1);
    EXPECT_SAME(resident(start, MOST_PAGES), pages, "resident pages after some were written");
    EXPECT_STAMPED(part, pages, 1, "after zero-fill");

    MUST(munmap(start, (size_t)MOST_PAGES * PAGE));
    char* fresh = anonymous(pages);
    int dirty_bytes = 0;
    for (int i = 0; i < pages; i++) {
        fresh[i * PAGE + 100] = 1;
        dirty_bytes += fresh[i * PAGE] != 0 || fresh[i * PAGE + PAGE - 1] != 0;
    }
    EXPECT_SAME(dirty_bytes, 0, "fresh pages that show what their frames held before");
}

TEST(illegal_accesses_raise_sigsegv) {
    char* start = anonymous(3);
    MUST(mprotect(start, PAGE, PROT_READ));
    MUST(munmap(start + PAGE, PAGE));
    EXPECT_SAME(signal_from(start, 0), 0, "the signal for reading a read-only page");
    EXPECT_SAME(signal_from(start, 1), SIGSEGV, "the signal for writing to a read-only page");
    EXPECT_SAME(signal_from(start + PAGE, 0), SIGSEGV, "the signal for reading an unmapped page");
    EXPECT_SAME(signal_from(start + 2 * PAGE, 1), 0, "the signal for a legal write");
    EXPECT_SAME(signal_from((char*)0xC0100000, 0), SIGSEGV, "the signal for reading the kernel");
}

static int descend(int depth) {  // NOLINT(misc-no-recursion)
    volatile char frame[PAGE];
    frame[0] = frame[PAGE - 1] = 1;
    return depth == 0 ? 0 : descend(depth - 1) + frame[0];
}

TEST(the_stack_grows_up_to_its_limit) {
    const int depth = between(200, 400);
    EXPECT_SAME(descend(depth), depth, "the sum from a deep recursion");
    char* limit = (char*)0xC0000000 - 8 * 1024 * 1024;
    EXPECT_SAME(signal_from(limit - 1, 1), SIGSEGV, "the signal for passing the stack's limit");
    EXPECT_SAME(signal_from(limit, 1), 0, "the signal for a write just within the limit");
}
