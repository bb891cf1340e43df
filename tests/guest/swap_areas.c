// swapon, swapoff and swap errors, on a machine with 6 MiB of memory.
#include "file_probe.h"

#include <sys/swap.h>
#include <sys/sysinfo.h>

static int swap_pages(void) {
    struct sysinfo found;
    CHECK(sysinfo(&found) == 0);
    return (int)((uint64_t)found.totalswap * found.mem_unit / PAGE);
}

// Writes the header that mkswap would.
static void write_header(int fd, int pages) {
    const uint32_t fields[] = {1, pages - 1, 0};
    CHECK(pwrite(fd, fields, sizeof fields, 1024) == sizeof fields);
    CHECK(pwrite(fd, "SWAPSPACE2", 10, PAGE - 10) == 10);
}

static int make_swap(const char* path, int pages) {
    int fd = create(path);
    CHECK(posix_fallocate(fd, 0, pages * PAGE) == 0);
    write_header(fd, pages);
    return fd;
}

CASE(a_file_that_will_not_do_is_refused) {
    enter_new_folder();
    int fd = create("holes");
    CHECK(ftruncate(fd, MIB * PAGE) == 0);
    write_header(fd, MIB);
    FAILS(swapon("holes", 0), EINVAL);
    CHECK(posix_fallocate(create("blank"), 0, 20 * PAGE) == 0);
    FAILS(swapon("blank", 0), EINVAL);
    put("empty", "");
    FAILS(swapon("empty", 0), EINVAL);
    make_swap("/dev/shm/swap", 20);
    FAILS(swapon("/dev/shm/swap", 0), EINVAL);
    FAILS(swapon("none", 0), ENOENT);
    FAILS(swapoff("blank"), EINVAL);
    CHECK(swap_pages() == 0 && unlink("blank") == 0 && unlink("/dev/shm/swap") == 0);
}

CASE(a_refused_file_is_left_alone) {
    enter_new_folder();
    int fd = create("data");
    CHECK(posix_fallocate(fd, 0, 4 * PAGE) == 0);
    char* mapped = map(4, MAP_SHARED, fd);
    CHECK(mlock(mapped, 4 * PAGE) == 0);
    FAILS(swapon("data", 0), EINVAL);
    CHECK(resident(mapped, 4) == 4);
}

CASE(an_active_swap_file_cannot_be_changed) {
    enter_new_folder();
    int fd = make_swap("swap", 20);
    volatile char* mapped = map(20, MAP_SHARED, fd);
    mapped[PAGE] = 1;
    CHECK(swapon("swap", 0) == 0 && swap_pages() == 19);
    FAILS(swapon("swap", 0), EBUSY);
    FAILS(write(fd, "x", 1), ETXTBSY);
    FAILS(ftruncate(fd, 0), ETXTBSY);
    FAILS(open("swap", O_RDWR | O_TRUNC), ETXTBSY);
    FAILS(unlink("swap"), EPERM);
    FAILS(rename("swap", "other"), EPERM);
    DIES(SIGBUS, mapped[PAGE] = 2);
    CHECK(swapoff("swap") == 0 && swap_pages() == 0 && write(fd, "x", 1) == 1);
}

CASE(swapoff_moves_pages_to_another_area_or_fails_and_loses_nothing) {
    enter_new_folder();
    make_swap("first", 10 * MIB);
    make_swap("second", 10 * MIB);
    CHECK(swapon("first", 0) == 0);
    char* pages = anonymous(7 * MIB);
    char* shared = map(MIB, MAP_SHARED | MAP_ANONYMOUS, -1);
    stamp(shared, MIB, 4);
    stamp(pages, 7 * MIB, 3);
    FAILS(swapoff("first"), ENOMEM);
    CHECK(swap_pages() == 10 * MIB - 1 && stamped(pages, 7 * MIB, 3));

    CHECK(swapon("second", 0) == 0 && swapoff("first") == 0 && unlink("first") == 0);
    CHECK(stamped(shared, MIB, 4) && stamped(pages, 7 * MIB, 3));
    CHECK(munmap(pages + MIB * PAGE, 6 * MIB * PAGE) == 0 && swapoff("second") == 0);
    CHECK(swap_pages() == 0 && stamped(shared, MIB, 4) && stamped(pages, MIB, 3));
    CHECK(unlink("second") == 0);
}

CASE(a_swap_file_never_shows_what_was_swapped_to_it) {
    enter_new_folder();
    int fd = make_swap("swap", 100);
    char* secret = anonymous(80);
    char* seen = anonymous(99);
    memset(secret, 's', 80 * PAGE);
    CHECK(swapon("swap", 0) == 0 && madvise(secret, 80 * PAGE, MADV_PAGEOUT) == 0);
    CHECK(resident(secret, 80) == 0);
    FAILS(pread(fd, seen, PAGE, PAGE), ETXTBSY);
    FAILS(pread(open("swap", O_RDONLY | O_DIRECT), seen, PAGE, PAGE), ETXTBSY);
    DIES(SIGBUS, ((volatile char*)map(2, MAP_PRIVATE, fd))[PAGE]);
    int disk = open("/dev/ram0", O_RDONLY);
    FAILS(pread(disk, seen, PAGE, PAGE), EPERM);
    CHECK(swapoff("swap") == 0 && pread(disk, seen, PAGE, PAGE) == PAGE);
    CHECK(pread(fd, seen, 99 * PAGE, PAGE) == 99 * PAGE);
    CHECK(memchr(seen, 's', 99 * PAGE) == NULL && secret[79 * PAGE] == 's');
}

CASE(a_swap_file_may_be_left_on_at_power_off) {
    enter_new_folder();
    make_swap("swap", 8 * MIB);
    int fd = create("/dev/shm/left");
    CHECK(swapon("swap", 0) == 0 && ftruncate(fd, 5 * MIB * PAGE) == 0);
    char* pages = map(5 * MIB, MAP_SHARED, fd);
    stamp(pages, 5 * MIB, 1);
    CHECK(stamped(pages, 5 * MIB, 1));
}

// One sector of /mnt/swap, which has 100 pages, cannot be written.
CASE(a_swap_file_that_cannot_be_erased_is_cut_short) {
    int fd = open("/mnt/swap", O_RDWR);
    write_header(fd, 100);
    char* secret = memset(anonymous(80), 's', 80 * PAGE);
    char* seen = anonymous(99);
    CHECK(swapon("/mnt/swap", 0) == 0);
    for (int i = 0; i < 80; i++) (void)madvise(secret + i * PAGE, PAGE, MADV_PAGEOUT);
    CHECK(swapoff("/mnt/swap") == 0 && all_are(secret, 80 * PAGE, 's'));
    const ssize_t count = pread(fd, seen, 99 * PAGE, PAGE);
    CHECK(memchr(seen, 's', 99 * PAGE) == NULL && count == 0);
    FAILS(pread(open("/dev/hdd", O_RDONLY), seen, PAGE, PAGE), EPERM);
}

// The rest need the ATA swap disk.

CASE(a_swap_disk_can_be_turned_off_and_on) {
    const int pages = swap_pages();
    FAILS(swapon("/dev/hdb", 0), EBUSY);
    CHECK(pages > 0 && swapoff("/dev/hdb") == 0 && swap_pages() == 0);
    FAILS(swapoff("/dev/hdb"), EINVAL);
    CHECK(swapon("/dev/hdb", SWAP_FLAG_PREFER | 5) == 0 && swap_pages() == pages);
}

CASE(pages_whose_write_fails_are_kept) {
    char* pages = anonymous(8 * MIB);
    stamp(pages, 8 * MIB, 5);
    CHECK(stamped(pages, 8 * MIB, 5));
}

CASE(a_page_that_cannot_be_read_ends_only_its_process) {
    DIES(SIGBUS, char* pages = anonymous(8 * MIB); stamp(pages, 8 * MIB, 5);
         CHECK(stamped(pages, 8 * MIB, 5)));
    char* pages = anonymous(MIB);
    stamp(pages, MIB, 6);
    CHECK(stamped(pages, MIB, 6));
}
