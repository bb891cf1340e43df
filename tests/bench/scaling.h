// How costs grow with the number of regions and of sharers.
#pragma once
#include "operations.h"

// Zero-fill faults spread over so many regions, which inaccessible pages keep apart.
static void fault_among_regions(int size) {
    const int each = 10000 / size;
    char* memory = map_pages(size * (each + 1), MAP_PRIVATE);
    for (int i = 0; i < size; i++)
        CHECK(mprotect(memory + (i * (each + 1) + each) * PAGE, PAGE, PROT_NONE) == 0);
    struct Reading total = {0};
    const struct Reading began = start();
    for (int i = 0; i < size * each; i++)
        memory[(i * 7919 % size * (each + 1) + i / size) * PAGE] = 1;
    stop(began, &total);
    report(total, (uint64_t)size * each, 0);
}

// Starts processes that sleep until this one exits.
static void add_sharers(int count) {
    int gate[2];
    CHECK(pipe(gate) == 0);
    for (int i = 0; i < count; i++) {
        if (spawn() != 0) continue;
        char byte = 0;
        close(gate[1]);
        _exit((int)read(gate[0], &byte, 1));
    }
    usleep(200000);
}

static void copy_among_sharers(int size) {
    char* memory = dirty_pages(BATCH_PAGES);
    add_sharers(size - 2);
    time_copies(memory, BATCH_PAGES, 2);
}

static int write_to(const char* path, const char* text) {
    const int file = open(path, O_WRONLY);
    if (file >= 0) CHECK(write(file, text, strlen(text)) > 0 && close(file) == 0);
    return file >= 0;
}

// Nearly all of the shared pages are evicted: by a lower cap on frames, or on Linux by asking the
// program's cgroup for as much.
static void evict_from_sharers(int size) {
    dirty_pages(4 * BATCH_PAGES);
    add_sharers(size - 1);
    struct Reading total = {0};
    const struct Reading began = start();
    CHECK(write_to("/proc/sys/vm/frames", "64") ||
          write_to("/sys/fs/cgroup/job/memory.reclaim", "31M"));
    dirty_pages(1);
    stop(began, &total);
    write_to("/proc/sys/vm/frames", "0");
    report(total, total.swapped_out, 0);
}
