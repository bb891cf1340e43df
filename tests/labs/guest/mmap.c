#include "tests/labs/guest/harness.h"

static int new_file(int pages) {
    int file = 0;
    MUST(file = open("/tmp/data", O_RDWR | O_CREAT, 0600));
    MUST(ftruncate(file, pages * PAGE));
    return file;
}

TEST(a_mapped_file_outgrows_memory) {
    const int pages = between(300, 400);
    const int file = new_file(pages);
    char* shared = map(pages, MAP_SHARED, file);
    stamp(shared, pages, 1);
    char* copies = map(pages, MAP_PRIVATE, file);
    EXPECT_STAMPED(copies, pages, 1, "through a private mapping");
    stamp(copies, pages, 2);
    MUST(munmap(shared, (size_t)pages * PAGE));
    EXPECT_STAMPED(copies, pages, 2, "in the private copies");
    EXPECT_SAME(read(file, copies, (size_t)pages * PAGE), pages * PAGE, "bytes read");
    EXPECT_STAMPED(copies, pages, 1, "in the file, after a private mapping was written to");
}

TEST(msync_writes_the_dirty_pages_once) {
    const int pages = between(20, 40);
    char* start = map(pages, MAP_SHARED, new_file(pages));
    for (int dirty = pages; dirty > 0; dirty /= 3) {
        stamp(start, dirty, dirty);
        const long before = vmstat("file_pages_written ");
        MUST(msync(start, (size_t)pages * PAGE, MS_SYNC));
        MUST(msync(start, (size_t)pages * PAGE, MS_SYNC));
        EXPECT_SAME(vmstat("file_pages_written ") - before, dirty, "pages written by two msyncs");
    }
}

TEST(pages_past_the_end_raise_sigbus) {
    const int pages = between(3, 9);
    const int file = new_file(pages);
    char* start = map(pages + 1, MAP_SHARED, file);
    char* copies = map(pages, MAP_PRIVATE, file);
    stamp(start, pages, 1);
    stamp(copies, pages, 2);
    EXPECT_SAME(signal_from(start + pages * PAGE, 0), SIGBUS, "the signal past the file's end");
    MUST(ftruncate(file, PAGE));
    EXPECT_SAME(signal_from(start + PAGE, 0), SIGBUS, "the signal for a page that was cut off");
    EXPECT_SAME(signal_from(copies + PAGE, 0), SIGBUS, "the signal for a private copy of it");
    EXPECT_STAMPED(start, 1, 1, "before the new end");
}
