// Mapped files, shared memory and signals. Writes its files in the current directory.
#include "probe.h"

#include <ucontext.h>

static int file_of(int pages, uint32_t tag) {
    char* p = anonymous(pages);
    int fd = open("probe.tmp", O_RDWR | O_CREAT | O_TRUNC, 0600);
    stamp(p, pages, tag);
    CHECK(fd >= 0 && write(fd, p, pages * PAGE) == pages * PAGE && unlink("probe.tmp") == 0);
    munmap(p, pages * PAGE);
    return fd;
}
CASE(mappings_and_read_see_one_copy) {
    int fd = file_of(4, 1);
    char *a = map(4, MAP_SHARED, fd), *b = map(4, MAP_SHARED, fd), word[2];
    stamp(a, 4, 2);
    CHECK(stamped(b, 4, 2));
    memcpy(a + 100, "hi", 2);
    CHECK(pread(fd, word, 2, 100) == 2 && !memcmp(word, "hi", 2));
    CHECK(pwrite(fd, "yo", 2, 200) == 2 && !memcmp(b + 200, "yo", 2));
}
CASE(a_private_mapping_never_reaches_the_file) {
    int fd = file_of(8, 1);
    char* p = map(8, MAP_PRIVATE, fd);
    stamp(p, 8, 2);
    squeeze();
    CHECK(stamped(p, 8, 2) && stamped(map(8, MAP_SHARED, fd), 8, 1));
}
CASE(a_mapping_outlives_close_unlink_and_eviction) {
    int fd = file_of(64, 1);
    char* p = map(64, MAP_SHARED, fd);
    close(fd);
    join(CHILD(stamp(p, 64, 2)));
    squeeze();
    CHECK(stamped(p, 64, 2));
}
CASE(past_the_end_of_a_file_is_zero_then_sigbus) {
    int fd = file_of(2, 1);
    volatile char* p = map(2, MAP_SHARED, fd);
    CHECK(stamped((char*)p, 2, 1) && ftruncate(fd, 10) == 0 && p[PAGE - 1] == 0);
    DIES(SIGBUS, p[PAGE]);
}
CASE(a_file_is_written_from_its_own_mapping) {
    int fd = file_of(2, 1);
    char* p = map(2, MAP_SHARED, fd);
    CHECK(pwrite(fd, p, PAGE, PAGE) == PAGE && stamped(p + PAGE, 1, 1));
}
CASE(shared_memory_survives_swap) {
    char* p = map(256, MAP_SHARED | MAP_ANONYMOUS, -1);
    join(CHILD(stamp(p, 256, 3)));
    squeeze();
    CHECK(stamped(p, 256, 3));
}
static void* volatile fault_address;
static volatile int fault_code, fault_was_write;
static void unprotect(int sig, siginfo_t* info, void* context) {
    (void)sig;
    fault_address = info->si_addr;
    fault_code = info->si_code;
    fault_was_write = ((ucontext_t*)context)->uc_mcontext.gregs[REG_ERR] & 2;
    mprotect((void*)((uintptr_t)info->si_addr & -PAGE), PAGE, RW);
}
CASE(a_handled_fault_restarts_the_instruction) {
    volatile char* p = anonymous(1);
    CHECK(sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = unprotect, .sa_flags = SA_SIGINFO},
                    0) == 0);
    CHECK(mprotect((char*)p, PAGE, PROT_READ) == 0);
    p[123] = 9;
    CHECK(p[123] == 9 && fault_address == p + 123 && fault_code == SEGV_ACCERR && fault_was_write);
}
static void leave(int sig) { _exit(sig == SIGSEGV ? 0 : 1); }
static int descend(volatile int depth) {
    volatile char pad[1000] = {1};
    return depth < 0 ? 0 : descend(depth + 1) + pad[0];
}
CASE(stack_overflow_is_handled_on_an_alternate_stack) {
    CHECK(sigaltstack(&(stack_t){.ss_sp = anonymous(16), .ss_size = 16 * PAGE}, 0) == 0);
    CHECK(sigaction(SIGSEGV, &(struct sigaction){.sa_handler = leave, .sa_flags = SA_ONSTACK}, 0) ==
          0);
    _exit(2 + descend(0) % 2);
}
CASE(vfork_lends_the_address_space) {
    static volatile int seen;
    pid_t pid = vfork();
    if (!pid) {
        seen = 1;
        execl(program_path, program_path, "--count-arguments", NULL);
        _exit(99);
    }
    CHECK(seen == 1 && WEXITSTATUS(status_of(pid)) == 2);
}
CASE(mremap_moves_swapped_pages_and_madvise_drops_them) {
    char *p = anonymous(64), *to = anonymous(128);
    stamp(p, 64, 6);
    squeeze();
    CHECK(mremap(p, 64 * PAGE, 128 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to &&
          stamped(to, 64, 6));
    CHECK(madvise(to, 64 * PAGE, MADV_DONTNEED) == 0 && resident(to, 64) == 0 && to[0] == 0);
}
