// The out-of-memory killer, when its victim is slow to die. The cases need a small memory, no swap
// and a slow disk.
#include "controls.h"

static int pages_of_memory(void) { return (int)figure("/proc/meminfo", "UserLimit") / 4; }

static void volunteer(void) { write_text("/proc/self/oom_score_adj", "1000"); }

// Makes more inodes than the kernel caches, so that the oldest are written back and forgotten.
static void push_out_inodes(void) {
    for (int i = 0; i < 200; i++) {
        char name[16];
        snprintf(name, sizeof name, "%d", i);
        close(create(name));
    }
}

CASE(a_victim_does_not_wait_for_a_writer_that_needs_a_frame) {
    enter_new_folder();
    set_vm("pageout_daemon", "off");
    const int pages = pages_of_memory();
    char* zeros = anonymous(4 * pages);
    sync();
    const long written = counter("file_pages_written");
    const pid_t victim = CHILD(volunteer(); const int fd = create("file");
                               CHECK(write(fd, zeros, MIB * PAGE / 2) > 0 && close(fd) == 0);
                               push_out_inodes(); pause());
    // The writer takes the file's lock while the victim is writing the file back.
    while (counter("file_pages_written") == written) usleep(1000);
    const pid_t writer = CHILD(CHECK(write(open("file", O_WRONLY), zeros, 4 * pages * PAGE) > 0));
    usleep(500000);
    DIES(SIGKILL, stamp(anonymous(2 * pages), 2 * pages, 1));
    CHECK(kill(writer, SIGKILL) == 0 && signal_of(victim) == SIGKILL);
    status_of(writer);
    set_vm("pageout_daemon", "on");
}

// Shared memory goes with its last region, and the regions before that may each wait for the disk.
static void hold_shared_memory_behind_files(int pages) {
    stamp(map(pages, MAP_SHARED | MAP_ANONYMOUS, -1), pages, 1);
    const int fd = scratch_file();
    for (off_t at = 0; at < 32; at++) CHECK(pwrite(fd, "x", 1, at << 22) == 1);
    map(1, MAP_SHARED, fd);
    close(fd);
    sync();
}

CASE(nobody_else_is_killed_while_the_victim_closes_its_files) {
    const int pages = pages_of_memory();
    const pid_t hog = CHILD(hold_shared_memory_behind_files(pages * 2 / 3); raise(SIGSTOP));
    CHECK(waitpid(hog, 0, WUNTRACED) == hog);
    // Locking needs none of the program's own pages, so it never waits for the disk.
    join(CHILD(map(pages / 2, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1)));
    CHECK(signal_of(hog) == SIGKILL);
}
