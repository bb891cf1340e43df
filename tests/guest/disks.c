// Whole disks as files. It needs swap on the RAM disk, and a spare ATA disk of 1 MiB as hda.
#include "probe.h"

#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/swap.h>

static char block[3 * PAGE];
static char copy[3 * PAGE];

CASE(a_disk_can_be_written_and_read_at_any_offset) {
    uint64_t size = 0;
    const int disk = open("/dev/hda", O_RDWR);
    CHECK(ioctl(disk, BLKGETSIZE64, &size) == 0 && size == 1 << 20);
    for (size_t i = 0; i < sizeof block; i++) block[i] = (char)(1 + i % 251);
    CHECK(pwrite(disk, block, 10000, 8191) == 10000 && fsync(disk) == 0);
    CHECK(pread(disk, copy, 10002, 8190) == 10002);
    CHECK(copy[0] == 0 && !memcmp(copy + 1, block, 10000) && copy[10001] == 0);
    CHECK(lseek(disk, -5, SEEK_END) > 0 && write(disk, block, 9) == 5 && read(disk, copy, 9) == 0);
    FAILS(write(disk, block, 1), ENOSPC);
}

CASE(an_absent_disk_cannot_be_opened) {
    FAILS(open("/dev/hdb", O_RDONLY), ENXIO);
    FAILS(open("/dev/hdd", O_RDONLY), ENXIO);
}

CASE(a_mounted_disk_can_be_read_but_not_written) {
    const int root = open("/dev/ram0", O_RDWR);
    CHECK(pread(root, block, 2, 1080) == 2 && !memcmp(block, "\x53\xEF", 2));
    FAILS(write(root, block, 1), EBUSY);
}

CASE(swapped_pages_cannot_be_read_from_their_disk_even_after_swapoff) {
    char* p = anonymous(8);
    stamp(p, 8, 1);
    CHECK(madvise(p, 8 * PAGE, MADV_PAGEOUT) == 0);
    const int swap = open("/dev/ram1", O_RDWR);
    FAILS(pread(swap, block, PAGE, PAGE), EPERM);
    FAILS(pwrite(swap, block, PAGE, PAGE), EBUSY);
    CHECK(swapoff("/dev/ram1") == 0);
    FAILS(pread(swap, block, PAGE, PAGE), EPERM);
    CHECK(read(swap, block, sizeof block) == PAGE && stamped(p, 8, 1));
}
