// The edges of the calls that manage memory. Every case passes on Linux too.
#include "controls.h"

enum { PRIVATE = MAP_PRIVATE | MAP_ANONYMOUS, SHARED = MAP_SHARED | MAP_ANONYMOUS };
enum { MOVE = MREMAP_MAYMOVE, MOVE_TO = MREMAP_MAYMOVE | MREMAP_FIXED };
static char* const FREE = (char*)0x50000000;
static char* const KERNEL = (char*)0xC0000000;

// Goes on after a failure, so that one run shows every difference.
static int differences;
#define GIVES(call, error)                                                      \
    do {                                                                        \
        const int got_ = (long)(call) == -1 ? errno : 0;                        \
        if (got_ != (error)) {                                                  \
            dprintf(1, "  line %d: %s gave errno %d\n", __LINE__, #call, got_); \
            differences++;                                                      \
        }                                                                       \
    } while (0)
#define DONE() _exit(differences != 0)

static int is_mapped(char* page) { return msync(page, PAGE, MS_ASYNC) == 0; }
static long kib(const char* label) { return figure("/proc/self/status", label); }
static void limit(int resource, long bytes) {
    CHECK(setrlimit(resource, &(struct rlimit){bytes, bytes}) == 0);
}

// Pages at FREE, with nothing around them.
static char* alone(int pages) {
    CHECK(mmap(FREE, pages * PAGE, RW, PRIVATE | MAP_FIXED, -1, 0) == FREE);
    stamp(FREE, pages, 1);
    return FREE;
}
// Two pages, a hole of one, and two more.
static char* with_hole(void) {
    CHECK(munmap(alone(5) + 2 * PAGE, PAGE) == 0);
    return FREE;
}
static int file_of(int pages) {
    const int fd = scratch_file();
    char* contents = anonymous(pages);
    stamp(contents, pages, 1);
    CHECK(write(fd, contents, pages * PAGE) == pages * PAGE);
    return fd;
}

CASE(mmap_checks_its_arguments) {
    int ends[2];
    put("mapped", "text");
    const int reader = open("mapped", O_RDONLY), writer = open("mapped", O_WRONLY);
    CHECK(pipe(ends) == 0);
    GIVES(mmap(0, 0, RW, PRIVATE, -1, 0), EINVAL);
    GIVES(mmap(0, PAGE, RW, MAP_ANONYMOUS, -1, 0), EINVAL);
    GIVES(mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_ANONYMOUS, -1, 0), EINVAL);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_SHARED_VALIDATE, reader, 0), 0);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_SHARED_VALIDATE | 1 << 23, reader, 0), EOPNOTSUPP);
    GIVES(mmap(0, -1, RW, PRIVATE, -1, 0), ENOMEM);
    GIVES(mmap(0, 0xC0000000, PROT_NONE, PRIVATE, -1, 0), ENOMEM);
    GIVES(mmap(FREE + 1, PAGE, RW, PRIVATE | MAP_FIXED, -1, 0), EINVAL);
    GIVES(mmap(KERNEL, PAGE, RW, PRIVATE | MAP_FIXED, -1, 0), ENOMEM);
    GIVES(mmap(KERNEL, PAGE, RW, PRIVATE, -1, 0), 0);
    GIVES(mmap(0, PAGE, RW, PRIVATE, 99, 0), 0);
    GIVES(mmap(0, PAGE, RW, MAP_PRIVATE, 99, 0), EBADF);
    GIVES(mmap(0, 0, RW, MAP_PRIVATE, 99, 0), EBADF);
    GIVES(mmap(0, PAGE, RW, MAP_PRIVATE, open("mapped", O_PATH), 0), EBADF);
    GIVES(mmap(0, PAGE, RW, MAP_PRIVATE, reader, 0), 0);
    GIVES(mmap(0, PAGE, RW, MAP_SHARED, reader, 0), EACCES);
    GIVES(mmap(0, PAGE, PROT_WRITE, MAP_SHARED, writer, 0), EACCES);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, ends[0], 0), ENODEV);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, open(".", O_RDONLY), 0), ENODEV);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, open("/dev/null", O_RDONLY), 0), ENODEV);
    GIVES(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, open("/proc/self/maps", O_RDONLY), 0), ENODEV);
    GIVES(syscall(SYS_mmap2, 0, 2 * PAGE, PROT_READ, MAP_PRIVATE, reader, -1), EOVERFLOW);
    GIVES(mprotect(mmap(0, PAGE, PROT_READ, MAP_SHARED, reader, 0), PAGE, RW), EACCES);
    DONE();
}

CASE(mmap_places_replaces_and_populates) {
    char* pages = alone(4);
    GIVES(mmap(pages + 3 * PAGE, 2 * PAGE, RW, PRIVATE | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
    CHECK(mmap(pages, PAGE, RW, PRIVATE, -1, 0) != pages);
    GIVES(mmap(pages, PAGE, RW, MAP_PRIVATE | MAP_FIXED, 99, 0), EBADF);
    CHECK(stamped(pages, 4, 1));
    CHECK(mmap(pages + 8 * PAGE + 5, 1, RW, PRIVATE, -1, 0) == pages + 8 * PAGE);
    CHECK(mmap(pages + 3 * PAGE, 1, RW, PRIVATE | MAP_FIXED, -1, 0) == pages + 3 * PAGE);
    CHECK(stamped(pages, 3, 1) && all_are(pages + 3 * PAGE, PAGE, 0));
    CHECK(resident(map(8, PRIVATE | MAP_POPULATE, -1), 8) == 8);
    CHECK(resident(map(8, PRIVATE | MAP_POPULATE | MAP_NONBLOCK, -1), 8) == 0);
    CHECK(resident(map(8, SHARED | MAP_LOCKED, -1), 8) == 8 && kib("VmLck") == 32);
    CHECK(stamped(map(8, MAP_SHARED | MAP_POPULATE, file_of(2)), 2, 1));
    volatile char* zeros = map(1, MAP_SHARED, open("/dev/zero", O_RDWR));
    join(CHILD(*zeros = 7));
    CHECK(*zeros == 7 && *(volatile char*)mmap(0, PAGE, PROT_WRITE, PRIVATE, -1, 0) == 0);
    DONE();
}

CASE(munmap_mprotect_and_mincore_check_their_ranges) {
    char* pages = with_hole();
    unsigned char in[8];
    GIVES(munmap(pages + 1, PAGE), EINVAL);
    GIVES(munmap(pages, 0), EINVAL);
    GIVES(munmap(pages, -1), EINVAL);
    GIVES(munmap(KERNEL, PAGE), EINVAL);
    GIVES(munmap(pages + 2 * PAGE, PAGE), 0);
    GIVES(mprotect(pages + 1, PAGE, RW), EINVAL);
    GIVES(mprotect(pages + 2 * PAGE, 0, RW), 0);
    GIVES(mprotect(pages, PAGE, 0x100), EINVAL);
    GIVES(mprotect(pages, PAGE, RW | PROT_GROWSDOWN), EINVAL);
    GIVES(mprotect(pages, 5 * PAGE, RW), ENOMEM);
    GIVES(mprotect(pages, -PAGE, RW), ENOMEM);
    GIVES(mprotect(KERNEL, PAGE, RW), ENOMEM);
    GIVES(mincore(pages + 1, PAGE, in), EINVAL);
    GIVES(mincore(pages, 5 * PAGE, in), ENOMEM);
    GIVES(mincore(pages, PAGE, (unsigned char*)KERNEL), EFAULT);
    GIVES(mincore(pages + 2 * PAGE, 0, in), 0);
    CHECK(munmap(pages + PAGE, 2 * PAGE + 1) == 0 && is_mapped(pages + 4 * PAGE));
    CHECK(!is_mapped(pages + 3 * PAGE) && stamped(pages, 1, 1));
    DONE();
}

CASE(mremap_checks_its_arguments) {
    char *pages = with_hole(), *far = FREE + 64 * PAGE;
    GIVES(mremap(pages + 1, PAGE, PAGE, 0), EINVAL);
    GIVES(mremap(pages, PAGE, 0, 0), EINVAL);
    GIVES(syscall(SYS_mremap, pages, PAGE, PAGE, 8, 0), EINVAL);
    GIVES(mremap(pages, PAGE, PAGE, MREMAP_FIXED, far), EINVAL);
    GIVES(mremap(pages, PAGE, PAGE, MOVE_TO, far + 1), EINVAL);
    GIVES(mremap(pages, PAGE, PAGE, MOVE_TO, KERNEL), EINVAL);
    GIVES(mremap(pages, 2 * PAGE, PAGE, MOVE_TO, pages + PAGE), EINVAL);
    GIVES(mremap(pages, 0, PAGE, MOVE), EINVAL);
    GIVES(mremap(far, PAGE, PAGE, 0), EFAULT);
    GIVES(mremap(KERNEL, PAGE, 2 * PAGE, MOVE), EFAULT);
    GIVES(mremap(pages, 5 * PAGE, 6 * PAGE, MOVE), EFAULT);
    GIVES(mremap(pages, 2 * PAGE, 4 * PAGE, 0), ENOMEM);
    GIVES(mremap(pages, PAGE, 2 * PAGE, 0), ENOMEM);
    GIVES(mremap(pages, 2 * PAGE, 0xC0000000, MOVE), ENOMEM);
    CHECK(stamped(pages, 2, 1));
    DONE();
}

CASE(mremap_grows_shrinks_moves_and_duplicates) {
    char* pages = with_hole();
    CHECK(mremap(pages, 2 * PAGE, 2 * PAGE + 1, 0) == pages && pages[2 * PAGE] == 0);
    CHECK(mremap(pages, 9 * PAGE, 2 * PAGE, 0) == pages && !is_mapped(pages + 4 * PAGE));
    CHECK(mlock(pages, 2 * PAGE) == 0);
    char* moved = mremap(pages, 2 * PAGE, 4 * PAGE, MOVE_TO, anonymous(4));
    CHECK(!is_mapped(pages) && resident(moved, 4) == 4 && stamped(moved, 2, 1));
    CHECK(kib("VmLck") == 16);

    char *shared = map(2, SHARED, -1), *twin = mremap(shared, 0, 2 * PAGE, MOVE);
    stamp(shared, 2, 2);
    CHECK(twin != shared && stamped(twin, 2, 2));
    volatile char* longer = mremap(twin, 2 * PAGE, 3 * PAGE, MOVE);
    DIES(SIGBUS, longer[2 * PAGE]);
    CHECK(stamped(mremap(map(1, MAP_PRIVATE, file_of(3)), PAGE, 3 * PAGE, MOVE), 3, 1));
    DONE();
}

CASE(madvise_drops_only_private_changes_and_skips_holes) {
    char *pages = with_hole(), *shared = map(2, SHARED, -1);
    char* view = map(2, MAP_PRIVATE, file_of(2));
    GIVES(madvise(pages + 1, PAGE, MADV_NORMAL), EINVAL);
    GIVES(madvise(pages, PAGE, 77), EINVAL);
    GIVES(madvise(KERNEL, PAGE, 77), EINVAL);
    GIVES(madvise(pages, -1, MADV_NORMAL), EINVAL);
    GIVES(madvise(pages, -PAGE, MADV_NORMAL), EINVAL);
    GIVES(madvise(KERNEL, 0, MADV_DONTNEED), 0);
    GIVES(madvise(KERNEL, PAGE, MADV_DONTNEED), ENOMEM);
    GIVES(madvise(pages, 5 * PAGE, MADV_WILLNEED), ENOMEM);
    GIVES(madvise(pages, 5 * PAGE, MADV_RANDOM), ENOMEM);
    GIVES(madvise(pages, 5 * PAGE, MADV_DONTNEED), ENOMEM);
    CHECK(pages[0] == 0 && pages[4 * PAGE] == 0);
    stamp(shared, 2, 2), stamp(view, 2, 2);
    CHECK(madvise(shared, 2 * PAGE, MADV_DONTNEED) == 0 && stamped(shared, 2, 2));
    CHECK(madvise(view, 2 * PAGE, MADV_DONTNEED) == 0 && stamped(view, 2, 1));
    CHECK(mlock(pages, PAGE) == 0);
    GIVES(madvise(pages, PAGE, MADV_DONTNEED), EINVAL);
    GIVES(madvise(pages, PAGE, MADV_PAGEOUT), EINVAL);
    DONE();
}

CASE(msync_checks_its_arguments) {
    char* pages = with_hole();
    GIVES(msync(pages + 1, PAGE, MS_SYNC), EINVAL);
    GIVES(msync(pages, PAGE, MS_SYNC | MS_ASYNC), EINVAL);
    GIVES(msync(pages, PAGE, 8), EINVAL);
    GIVES(msync(pages, PAGE, 0), 0);
    GIVES(msync(pages + 2 * PAGE, 0, MS_SYNC), 0);
    GIVES(msync(pages, 5 * PAGE, MS_SYNC), ENOMEM);
    GIVES(msync(pages, 5 * PAGE, MS_ASYNC), ENOMEM);
    GIVES(msync(KERNEL, PAGE, MS_SYNC), ENOMEM);
    GIVES(msync(map(4, MAP_SHARED, file_of(1)), 4 * PAGE, MS_SYNC | MS_INVALIDATE), 0);
    CHECK(mlock(pages, PAGE) == 0);
    GIVES(msync(pages, PAGE, MS_INVALIDATE), EBUSY);
    DONE();
}

CASE(locks_cover_whole_pages_do_not_nest_and_are_not_inherited) {
    char* pages = with_hole();
    CHECK(mlock(pages + PAGE - 1, 2) == 0 && mlock(pages, PAGE) == 0 && kib("VmLck") == 8);
    join(CHILD(CHECK(kib("VmLck") == 0)));
    CHECK(munlock(pages, 1) == 0 && kib("VmLck") == 4);
    CHECK(munmap(pages + PAGE, PAGE) == 0 && kib("VmLck") == 0);
    GIVES(mlock(pages + 2 * PAGE, 0), 0);
    GIVES(mlock(pages + 2 * PAGE, 2 * PAGE), ENOMEM);
    GIVES(munlock(pages, 5 * PAGE), ENOMEM);
    GIVES(mlock(KERNEL, PAGE), ENOMEM);
    GIVES(mlock(pages, -PAGE), EINVAL);
    GIVES(munlock(pages, -PAGE), EINVAL);
    GIVES(mlock2(pages, PAGE, 2), EINVAL);
    GIVES(mlock(mmap(0, PAGE, PROT_NONE, PRIVATE, -1, 0), PAGE), ENOMEM);
    GIVES(mlock(map(2, MAP_SHARED, file_of(1)), 2 * PAGE), ENOMEM);
    DONE();
}

CASE(mlockall_takes_in_present_or_future_mappings) {
    GIVES(mlockall(0), EINVAL);
    GIVES(mlockall(8), EINVAL);
    char* earlier = anonymous(8);
    CHECK(mlockall(MCL_FUTURE) == 0 && resident(earlier, 8) == 0 && resident(anonymous(8), 8) == 8);
    char* heap = (char*)(((uintptr_t)sbrk(5 * PAGE) + PAGE - 1) & -PAGE);
    CHECK(resident(heap, 4) == 4);
    join(CHILD(CHECK(resident(anonymous(8), 8) == 0)));
    CHECK(mlockall(MCL_CURRENT) == 0 && resident(earlier, 8) == 8);
    CHECK(resident(anonymous(8), 8) == 0);
    CHECK(munlockall() == 0 && kib("VmLck") == 0);
    DONE();
}

CASE(rlimit_memlock_bounds_every_way_of_locking) {
    char* pages = alone(16);
    limit(RLIMIT_MEMLOCK, 8 * PAGE);
    (void)!setuid(1000);  // on Linux the limit does not bind root
    GIVES(mlock(pages, 9 * PAGE), ENOMEM);
    GIVES(mlock(pages, 8 * PAGE), 0);
    GIVES(mlock(pages, 8 * PAGE), 0);
    GIVES(mmap(0, PAGE, RW, PRIVATE | MAP_LOCKED, -1, 0), EAGAIN);
    GIVES(mremap(pages, 8 * PAGE, 9 * PAGE, MOVE), EAGAIN);
    GIVES(mlockall(MCL_CURRENT), ENOMEM);
    GIVES(mlockall(MCL_FUTURE), 0);
    GIVES(mmap(0, PAGE, RW, PRIVATE, -1, 0), EAGAIN);
    GIVES(sbrk(2 * PAGE), ENOMEM);
    limit(RLIMIT_MEMLOCK, 0);
    GIVES(mlock(pages, PAGE), EPERM);
    GIVES(mlockall(MCL_FUTURE), EPERM);
    GIVES(mmap(0, PAGE, RW, PRIVATE | MAP_LOCKED, -1, 0), EPERM);
    GIVES(munlockall(), 0);
    DONE();
}

static void use_stack(int bytes) { *(volatile char*)alloca(bytes) = 1; }

CASE(rlimit_as_bounds_every_way_of_growing) {
    char* pages = alone(4);
    limit(RLIMIT_AS, kib("VmSize") * 1024 + 4 * PAGE);
    GIVES(mmap(0, 5 * PAGE, PROT_NONE, PRIVATE, -1, 0), ENOMEM);
    GIVES(mremap(pages, 4 * PAGE, 9 * PAGE, MOVE), ENOMEM);
    GIVES(sbrk(6 * PAGE), ENOMEM);
    DIES(SIGSEGV, use_stack(MIB * PAGE));
    GIVES(mmap(pages, 8 * PAGE, RW, PRIVATE | MAP_FIXED, -1, 0), 0);
    GIVES(mremap(pages, 8 * PAGE, 8 * PAGE, MOVE_TO, pages + 64 * PAGE), 0);
    GIVES(mmap(0, PAGE, RW, PRIVATE, -1, 0), ENOMEM);
    DONE();
}

CASE(rlimit_stack_bounds_the_stack) {
    join(CHILD(use_stack(7 * MIB * PAGE)));
    DIES(SIGSEGV, use_stack(9 * MIB * PAGE));
    join(CHILD(limit(RLIMIT_STACK, 32 * MIB * PAGE); use_stack(30 * MIB * PAGE)));
    limit(RLIMIT_STACK, MIB * PAGE);
    join(CHILD(use_stack(MIB * PAGE / 2)));
    DIES(SIGSEGV, use_stack(MIB * PAGE));
}

CASE(the_break_stops_at_its_start_and_at_a_mapping) {
    char* end = sbrk(0);
    char* ahead = (char*)((uintptr_t)end & -PAGE) + 16 * PAGE;
    CHECK(syscall(SYS_brk, PAGE) == (long)end && syscall(SYS_brk, KERNEL + PAGE) == (long)end);
    CHECK(mmap(ahead, PAGE, RW, PRIVATE | MAP_FIXED, -1, 0) == ahead);
    GIVES(brk(ahead + 1), ENOMEM);
    CHECK(brk(ahead - PAGE - 3) == 0 && sbrk(0) == ahead - PAGE - 3);
    CHECK(brk(end) == 0 && !is_mapped(ahead - 2 * PAGE) && is_mapped(ahead));
    DONE();
}

CASE(shm_open_names_memory_that_outlives_its_name) {
    mkdir("/dev/shm", 0777);  // a minimal Linux lacks it
    GIVES(shm_open("/edge", O_RDWR, 0), ENOENT);
    const int fd = shm_open("/edge", O_RDWR | O_CREAT | O_EXCL, 0600);
    GIVES(shm_open("/edge", O_RDWR | O_CREAT | O_EXCL, 0600), EEXIST);
    volatile char* pages = map(2, MAP_SHARED, fd);
    DIES(SIGBUS, pages[0]);
    CHECK(ftruncate(fd, 2 * PAGE) == 0);
    join(CHILD(stamp(map(2, MAP_SHARED, shm_open("/edge", O_RDWR, 0)), 2, 1)));
    GIVES(mmap(0, PAGE, RW, MAP_SHARED, shm_open("/edge", O_RDONLY, 0), 0), EACCES);
    CHECK(shm_unlink("/edge") == 0 && stamped((char*)pages, 2, 1));
    GIVES(shm_unlink("/edge"), ENOENT);
    CHECK(ftruncate(fd, 2) == 0);
    DIES(SIGBUS, pages[PAGE]);
    CHECK(ftruncate(fd, 2 * PAGE) == 0 && all_are((char*)pages + 2, 2 * PAGE - 2, 0));
    DONE();
}
