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
