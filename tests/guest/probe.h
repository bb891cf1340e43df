// A small harness for programs that must behave the same on Octavo and on Linux.
// Each case runs in its own child. Arguments select cases by name.
// The cases expect about 32 MiB for user pages and 128 MiB of swap.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, WORDS = PAGE / 4, MIB = 256 /* pages */, RW = PROT_READ | PROT_WRITE };

#define CHECK(condition)                                                           \
    do {                                                                           \
        if (!(condition)) {                                                        \
            dprintf(1, "  line %d: %s (errno %d)\n", __LINE__, #condition, errno); \
            _exit(1);                                                              \
        }                                                                          \
    } while (0)
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))
#define CHILD(...)           \
    ({                       \
        pid_t pid_ = fork(); \
        CHECK(pid_ >= 0);    \
        if (!pid_) {         \
            __VA_ARGS__;     \
            _exit(0);        \
        }                    \
        pid_;                \
    })
#define DIES(sig, ...) CHECK(signal_of(CHILD(__VA_ARGS__)) == (sig))

static struct {
    const char* name;
    void (*run)(void);
} cases[64];
static int case_count;
#define CASE(name)                                                 \
    static void name(void);                                        \
    __attribute__((constructor)) static void add_##name(void) {    \
        cases[case_count++] = (__typeof__(cases[0])){#name, name}; \
    }                                                              \
    static void name(void)

static inline int status_of(pid_t pid) {
    int s;
    CHECK(waitpid(pid, &s, 0) == pid);
    return s;
}
static inline int signal_of(pid_t pid) {
    int s = status_of(pid);
    return WIFSIGNALED(s) ? WTERMSIG(s) : 0;
}
static inline void join(pid_t pid) { CHECK(status_of(pid) == 0); }

static inline char* map(int pages, int flags, int fd) {
    char* p = mmap(0, (size_t)pages * PAGE, RW, flags, fd, 0);
    CHECK(p != MAP_FAILED);
    return p;
}
static inline char* anonymous(int pages) {
    return map(pages, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1);
}

// Marks the first and last word of each page with a value made from the page's index and `tag`.
static inline void stamp(char* p, int pages, uint32_t tag) {
    volatile uint32_t* w = (uint32_t*)p;
    for (int i = 0; i < pages; i++) w[i * WORDS] = w[i * WORDS + WORDS - 1] = i * 2654435761u + tag;
}
static inline int stamped(char* p, int pages, uint32_t tag) {
    volatile uint32_t* w = (uint32_t*)p;
    for (int i = 0; i < pages; i++)
        if (w[i * WORDS] != i * 2654435761u + tag || w[i * WORDS + WORDS - 1] != w[i * WORDS])
            return 0;
    return 1;
}
static inline int resident(char* p, int pages) {
    unsigned char* in = malloc(pages);
    int count = 0;
    CHECK(mincore(p, (size_t)pages * PAGE, in) == 0);
    for (int i = 0; i < pages; i++) count += in[i] & 1;
    free(in);
    return count;
}
// Dirties more memory than there is, to push other pages out.
static inline void squeeze(void) {
    char* p = anonymous(48 * MIB);
    stamp(p, 48 * MIB, 1);
    CHECK(munmap(p, 48 * MIB * PAGE) == 0);
}

// Cycles through more memory than there is until no policy would prefer an idle page.
static inline void thrash(void) {
    char* p = anonymous(36 * MIB);
    for (int pass = 0; pass < 6; pass++)
        for (int i = 0; i < 36 * MIB; i++)
            p[(i * 4099 % (36 * MIB)) * PAGE] = pass, p[(i / 2) * PAGE] = pass;
    CHECK(munmap(p, 36 * MIB * PAGE) == 0);
}

static char* program_path;

int main(int argc, char** argv) {
    if (argc > 1 && !strcmp(argv[1], "--count-arguments")) return argc % 251;
    program_path = argv[0];
    int passed = 0, failed = 0;
    for (int i = 0; i < case_count; i++) {
        int wanted = argc == 1;
        for (int a = 1; a < argc; a++) wanted |= !strcmp(argv[a], cases[i].name);
        if (!wanted) continue;
        int status = status_of(CHILD(cases[i].run()));
        if (status)
            dprintf(1, "FAIL %s (wait status %#x)\n", cases[i].name, status), failed++;
        else
            dprintf(1, "ok   %s\n", cases[i].name), passed++;
    }
    dprintf(1, "%d passed, %d failed\n", passed, failed);
    return failed || !passed;
}
