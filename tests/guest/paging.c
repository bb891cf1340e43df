// Demand paging, swap, copy-on-write and locking. Most cases are bugs that other kernels shipped.
#include "probe.h"

CASE(a_sparse_gigabyte_costs_only_what_is_touched) {
    char* p = anonymous(1024 * MIB);
    for (int i = 0; i < 64; i++) {
        CHECK(p[i * 16 * MIB * PAGE] == 0);
        p[i * 16 * MIB * PAGE] = 1;
    }
    CHECK(resident(p, 1024 * MIB) == 64);
}
CASE(three_times_memory_survives_swap) {
    struct rusage use;
    char* p = anonymous(96 * MIB);
    stamp(p, 96 * MIB, 7);
    CHECK(resident(p, 96 * MIB) <= 33 * MIB);
    CHECK(stamped(p, 96 * MIB, 7));
    CHECK(getrusage(RUSAGE_SELF, &use) == 0 && use.ru_majflt > 0);
}
CASE(a_page_dirtied_after_swap_in_is_written_again) {
    char* p = anonymous(64);
    stamp(p, 64, 1);
    squeeze();
    CHECK(stamped(p, 64, 1));
    stamp(p, 64, 2);
    squeeze();
    CHECK(stamped(p, 64, 2));
}
CASE(a_second_fork_keeps_copy_on_write) {
    char* p = anonymous(8);
    stamp(p, 8, 1);
    join(CHILD(join(CHILD(stamp(p, 8, 3))); CHECK(stamped(p, 8, 1)); stamp(p, 8, 2)));
    CHECK(stamped(p, 8, 1));
}
CASE(a_kernel_write_breaks_copy_on_write) {
    char* p = anonymous(2);
    int fd[2];
    stamp(p, 2, 1);
    CHECK(pipe(fd) == 0 && write(fd[1], "straddle", 8) == 8);
    join(CHILD(CHECK(read(fd[0], p + PAGE - 4, 8) == 8 && !memcmp(p + PAGE - 4, "straddle", 8))));
    CHECK(stamped(p, 2, 1));
}
CASE(three_hundred_processes_share_a_frame) {
    char *p = anonymous(1), c;
    int gate[2];
    pid_t pids[300];
    stamp(p, 1, 1);
    CHECK(pipe(gate) == 0);
    for (int i = 0; i < 300; i++)
        pids[i] = CHILD(close(gate[1]); CHECK(read(gate[0], &c, 1) == 0 && stamped(p, 1, 1));
                        stamp(p, 1, i));
    stamp(p, 1, 9);
    close(gate[1]);
    for (int i = 0; i < 300; i++) join(pids[i]);
    CHECK(stamped(p, 1, 9));
}
CASE(fork_shares_swapped_pages) {
    char* p = anonymous(256);
    stamp(p, 256, 1);
    squeeze();
    join(CHILD(CHECK(stamped(p, 256, 1)); stamp(p, 256, 2); squeeze(); CHECK(stamped(p, 256, 2))));
    CHECK(stamped(p, 256, 1));
}
CASE(locked_pages_stay_and_unlocked_pages_go) {
    char* p = anonymous(128);
    CHECK(mlock(p, 128 * PAGE) == 0 && resident(p, 128) == 128);
    stamp(p, 128, 1);
    thrash();
    CHECK(resident(p, 128) == 128);
    join(CHILD(CHECK(stamped(p, 128, 1))));
    CHECK(munlock(p, 128 * PAGE) == 0);
    thrash();
    CHECK(resident(p, 128) < 128 && stamped(p, 128, 1));
}
CASE(the_stack_grows_for_pusha_and_inside_a_system_call) {
    int fd[2];
    __asm__ volatile(
        "mov %%esp, %%eax; sub $0x40000, %%esp; and $-4096, %%esp; pushal; mov %%eax, %%esp" ::
            : "eax", "memory");
    char* big = __builtin_alloca(1 << 20);
    CHECK(pipe(fd) == 0 && write(fd[1], "deep", 4) == 4);
    CHECK(read(fd[0], big + (1 << 18), 4) == 4 && !memcmp(big + (1 << 18), "deep", 4));
}
static int descend(volatile int depth) {
    volatile char pad[1000] = {1};
    return depth < 0 ? 0 : descend(depth + 1) + pad[0];
}
CASE(illegal_accesses_end_only_the_process) {
    volatile char* volatile null = 0, *p = anonymous(3);
    DIES(SIGSEGV, *null);
    DIES(SIGSEGV, *(volatile char*)0xc0100000);
    DIES(SIGSEGV, ((void (*)(void))0xc0100000)());
    DIES(SIGSEGV, *(volatile char*)main = 0);
    DIES(SIGSEGV, p[PAGE] = 1; munmap((char*)p + PAGE, PAGE); p[0] = p[2 * PAGE] = 1; p[PAGE]);
    DIES(SIGSEGV, p[0] = 1; mprotect((char*)p, PAGE, PROT_READ); p[0] = 2);
    DIES(SIGSEGV, _exit(descend(0)));
    DIES(SIGSEGV, __asm__ volatile("cli"));
    DIES(SIGILL, __asm__ volatile("ud2"));
    DIES(SIGFPE, volatile int zero = 0, ten = 10; _exit(ten / zero));
}
CASE(bad_arguments_get_an_errno) {
    char* p = anonymous(2);
    int fd[2];
    CHECK(pipe(fd) == 0 && write(fd[1], "abcd", 4) == 4 && munmap(p + PAGE, PAGE) == 0);
    FAILS(syscall(SYS_write, fd[1], 0xc0100000, 4), EFAULT);
    FAILS(syscall(SYS_write, fd[1], p + PAGE, 4), EFAULT);
    FAILS(syscall(SYS_read, fd[0], main, 4), EFAULT);
    FAILS(mmap(0, 0, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), EINVAL);
    FAILS(mmap(0, 0xfffff000, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), ENOMEM);
    FAILS(mmap((void*)0xc0000000, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0),
          ENOMEM);
    FAILS(munmap(p + 1, PAGE), EINVAL);
    FAILS(mprotect(p, 2 * PAGE, PROT_READ), ENOMEM);
    FAILS(mlock(p, 2 * PAGE), ENOMEM);
    FAILS(syscall(9999), ENOSYS);
}
CASE(a_regrown_heap_is_zero) {
    char* base = (char*)(((uintptr_t)sbrk(0) + PAGE) & -PAGE);
    CHECK(brk(base + 16 * PAGE) == 0);
    stamp(base, 16, 5);
    CHECK(brk(base) == 0);
    DIES(SIGSEGV, *(volatile char*)(base + PAGE));
    CHECK(brk(base + 16 * PAGE) == 0);
    for (int i = 0; i < 16 * PAGE; i++) CHECK(base[i] == 0);
}
CASE(a_fault_with_the_direction_flag_set) {
    char *p = anonymous(8), *end = p + 7 * PAGE - 1;
    int count = 6 * PAGE;
    __asm__ volatile("std; rep stosb; cld" : "+D"(end), "+c"(count) : "a"(0x5a) : "memory");
    for (int i = 0; i < 8 * PAGE; i++) CHECK(p[i] == (i >= PAGE && i < 7 * PAGE ? 0x5a : 0));
}
static void keep_rounding_mode(unsigned short mode) {
    unsigned short seen;
    __asm__ volatile("fldcw %0" ::"m"(mode));
    for (int i = 0; i < 200; i++) {
        syscall(SYS_sched_yield);
        __asm__ volatile("fnstcw %0" : "=m"(seen));
        CHECK(seen == mode);
    }
}
CASE(floating_point_state_is_inherited_and_private) {
    unsigned short seen;
    keep_rounding_mode(0x077f);
    pid_t child = CHILD(__asm__ volatile("fnstcw %0"
                                         : "=m"(seen));
                        CHECK(seen == 0x077f); keep_rounding_mode(0x0b7f));
    keep_rounding_mode(0x0f7f);
    join(child);
}
CASE(running_out_of_memory_kills_the_hog) {
    char* mine = anonymous(16);
    stamp(mine, 16, 4);
    DIES(SIGKILL, stamp(anonymous(512 * MIB), 512 * MIB, 1));
    CHECK(stamped(mine, 16, 4));
}
