#include "tests/labs/guest/harness.h"

TEST(a_program_outgrows_memory) {
    const int pages = between(500, 700);
    char* start = anonymous(pages);
    stamp(start, pages, 1);
    EXPECT_BETWEEN(resident(start, pages), 0, 128, "resident pages, with 128 frames");
    EXPECT_STAMPED(start, pages, 1, "after swapping");
    stamp(start, pages, 2);
    EXPECT_STAMPED(start, pages, 2, "after swapped pages were changed (a lost dirty bit?)");
    const long before = vmstat("pswpout ");
    for (int lap = 0; lap < 2; lap++) EXPECT_STAMPED(start, pages, 2, "after clean evictions");
    EXPECT_BETWEEN(vmstat("pswpout ") - before, 0, pages / 2, "pages written in two laps of reads");
}

TEST(processes_share_swapped_pages_on_a_slow_disk) {
    const int pages = between(150, 200);
    char* start = anonymous(pages);
    stamp(start, pages, 1);
    pid_t children[3];
    for (int i = 0; i < 3; i++) {
        children[i] = must_fork();
        if (children[i] != 0) continue;
        EXPECT_STAMPED(start, pages, 1, "in a child");
        stamp(start, pages, 2 + i);
        EXPECT_STAMPED(start, pages, 2 + i, "in a child, after it wrote");
        _exit(0);
    }
    for (int i = 0; i < 3; i++) join(children[i]);
    EXPECT_STAMPED(start, pages, 1, "in the parent");
}

// The faults of a string of one-digit pages, in a pool of its own on the real MMU.
static void expect_faults(const char* references, int frames, int faults) {
    const pid_t child = must_fork();
    if (child != 0) {
        join(child);
        return;
    }
    const struct OctavoExercise exercise = {.pages = 10, .frames = frames, .policy = "clock"};
    volatile char* start = NULL;
    MUST(start = (char*)syscall(OCTAVO_CALL, OCTAVO_EXERCISE_BEGIN, &exercise, 0));
    struct OctavoStep step = {0};
    for (const char* page = references; *page != '\0'; page++) {
        (void)start[(*page - '0') * PAGE];
        MUST(syscall(OCTAVO_CALL, OCTAVO_EXERCISE_STEP, 0, &step));
    }
    char what[100];
    (void)snprintf(what, sizeof what, "clock's faults on %s in %d frames", references, frames);
    EXPECT_SAME((long)step.faults, faults, what);
    _exit(0);
}

TEST(clock_gives_the_textbook_counts) {
    expect_faults("70120304230321201701", 3, 14);
    expect_faults("70120304230321201701", 4, 9);
    expect_faults("123412512345", 3, 9);
    expect_faults("123412512345", 4, 10);
}
