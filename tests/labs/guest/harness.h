// A lab's guest tests. The program runs as init, so that it needs no fork and no shell. /etc/test
// holds the name of the test, a seed, and a receipt to print if the test gets to its end.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "kernel/syscall/octavo_abi.h"

enum { PAGE = 4096, WORDS = PAGE / 4, MOST_PAGES = 4096, RW = PROT_READ | PROT_WRITE };

static struct {
    const char* name;
    void (*run)(void);
} tests[16];
static int test_count;

#define TEST(name)                                                 \
    static void name(void);                                        \
    __attribute__((constructor)) static void add_##name(void) {    \
        tests[test_count++] = (__typeof__(tests[0])){#name, name}; \
    }                                                              \
    static void name(void)

#define EXPECT_BETWEEN(found, least, most, what) \
    expect_between(found, least, most, what, __FILE__, __LINE__)
#define EXPECT_SAME(found, expected, what) expect_same(found, expected, what, __FILE__, __LINE__)
#define MUST(call) EXPECT_SAME((long)(call) == -1 ? errno : 0, 0, "errno of " #call)

static inline void expect_between(long found, long least, long most, const char* what,
                                  const char* file, int line) {
    if (least <= found && found <= most) return;
    dprintf(1, "%s: expected %ld", what, least);
    if (most != least) dprintf(1, " to %ld", most);
    dprintf(1, ", but found %ld (%s:%d)\n", found, file, line);
    _exit(1);
}

static inline void expect_same(long found, long expected, const char* what, const char* file,
                               int line) {
    expect_between(found, expected, expected, what, file, line);
}

// A number that the seed decides.
static inline int between(int least, int most) {
    return least + (int)(random() % (most - least + 1));
}

static inline char* map(int pages, int flags, int file) {
    char* start = NULL;
    MUST(start = mmap(NULL, (size_t)pages * PAGE, RW, flags, file, 0));
    return start;
}

static inline char* anonymous(int pages) { return map(pages, MAP_PRIVATE | MAP_ANONYMOUS, -1); }

static uint32_t salt;

// Marks both ends of each page, with a value made from its place, `tag` and the seed.
static inline void stamp(char* start, int pages, uint32_t tag) {
    volatile uint32_t* word = (uint32_t*)start;
    for (int i = 0; i < pages; i++, word += WORDS)
        word[0] = word[WORDS - 1] = salt + tag * 9973 + i;
}

static inline int pages_without(const char* start, int pages, uint32_t tag) {
    const volatile uint32_t* word = (const uint32_t*)start;
    int wrong = 0;
    for (int i = 0; i < pages; i++, word += WORDS)
        wrong += word[0] != salt + tag * 9973 + i || word[WORDS - 1] != word[0];
    return wrong;
}

#define EXPECT_STAMPED(start, pages, tag, when) \
    EXPECT_SAME(pages_without(start, pages, tag), 0, "pages with the wrong contents " when)

static inline int resident(char* start, int pages) {
    static unsigned char in_memory[MOST_PAGES];
    MUST(mincore(start, (size_t)pages * PAGE, in_memory));
    int count = 0;
    for (int i = 0; i < pages; i++) count += in_memory[i] & 1;
    return count;
}

// Writes to more pages than any of the machines that evict has frames.
static inline void press_memory(void) {
    enum { PAGES = 600 };
    char* start = anonymous(PAGES);
    for (int lap = 0; lap < 2; lap++) stamp(start, PAGES, 99);
    MUST(munmap(start, (size_t)PAGES * PAGE));
}

// The number after `name`, which starts a line of a file in /proc.
static inline long proc_number(const char* path, const char* name) {
    static char text[2 * PAGE] = "\n";
    int file = 0;
    MUST(file = open(path, O_RDONLY));
    size_t length = 1;
    for (ssize_t got = 0; (got = read(file, text + length, sizeof text - 1 - length)) > 0;)
        length += got;
    text[length] = '\0';
    close(file);
    char key[64];
    (void)snprintf(key, sizeof key, "\n%s", name);
    const char* place = strstr(text, key);
    return place == NULL ? -1 : strtol(place + strlen(key), NULL, 10);
}

static inline long vmstat(const char* name) { return proc_number("/proc/vmstat", name); }

static inline long page_faults(void) {
    struct rusage usage;
    MUST(getrusage(RUSAGE_SELF, &usage));
    return usage.ru_minflt + usage.ru_majflt;
}

static inline pid_t must_fork(void) {
    pid_t child = 0;
    MUST(child = fork());
    return child;
}

static inline void join(pid_t child) {
    int status = 0;
    MUST(waitpid(child, &status, 0));
    EXPECT_SAME(status, 0, "a child's wait status");
}

static sigjmp_buf after_fault;
static void on_fault(int number) { siglongjmp(after_fault, number); }

// The signal that reading, or writing, a byte raises; 0 for none.
static inline int signal_from(volatile char* byte, int write) {
    const struct sigaction action = {.sa_handler = on_fault};
    const struct sigaction none = {.sa_handler = SIG_DFL};
    sigaction(SIGSEGV, &action, NULL);
    sigaction(SIGBUS, &action, NULL);
    const int number = sigsetjmp(after_fault, 1);
    if (number == 0 && write) *byte = 1;
    if (number == 0 && !write) (void)*byte;
    sigaction(SIGSEGV, &none, NULL);
    sigaction(SIGBUS, &none, NULL);
    return number;
}

int main(void) {
    char line[200] = "";
    (void)read(open("/etc/test", O_RDONLY), line, sizeof line - 1);
    dup2(open("/dev/hostio", O_WRONLY), STDOUT_FILENO);
    char* rest = line;
    const char* name = strsep(&rest, " ");
    srandom(strtoul(rest, &rest, 10));
    salt = random();
    for (int i = 0; i < test_count; i++) {
        if (strcmp(name, tests[i].name) != 0) continue;
        tests[i].run();
        syscall(OCTAVO_CALL, OCTAVO_AUDIT, 0, 0);
        dprintf(1, "%s", rest);
        syscall(OCTAVO_CALL, OCTAVO_POWER_OFF, 0, 0);
    }
    dprintf(1, "lab.ini names a test that does not exist\n");
    return 1;
}
