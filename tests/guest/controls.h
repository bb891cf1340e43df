// For the programs that put the kernel under strain: their parameters, seeded random numbers, and
// the files of /proc that steer and report on the memory manager.
#pragma once
#include "file_probe.h"

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof(array)[0]))

static char** argument_list;
// glibc gives a constructor the arguments of main.
__attribute__((constructor)) static void keep_arguments(int count, char** list) {
    (void)count;
    argument_list = list;
}

// The number in the argument `name=NUMBER`.
static inline int parameter(const char* name, int otherwise) {
    const size_t length = strlen(name);
    for (char** word = argument_list; *word; word++)
        if (!strncmp(*word, name, length) && (*word)[length] == '=')
            return (int)strtol(*word + length + 1, 0, 10);
    return otherwise;
}

// Neither 0 nor -1.
static inline uint32_t roll(void) { return 1 + below(UINT32_MAX - 1); }
// A child calls this with a roll of its parent's, so as not to make the same choices.
static inline void reseed(uint32_t seed) { random_state = seed * 2654435761U; }
#define ANY_OF(array) (array)[below(COUNT_OF(array))]

static inline void write_text(const char* path, const char* text) {
    const int fd = open(path, O_WRONLY);
    CHECK(fd >= 0 && write(fd, text, strlen(text)) > 0 && close(fd) == 0);
}

// The text lasts until the next call.
static inline char* read_text(const char* path) {
    static char text[PAGE];
    const int fd = open(path, O_RDONLY);
    CHECK(fd >= 0);
    ssize_t size = 0;
    for (ssize_t got; (got = read(fd, text + size, PAGE - 1 - size)) > 0;) size += got;
    text[size] = 0;
    close(fd);
    return text;
}

// The number after `label`, which starts a line other than the first.
static inline long figure(const char* path, const char* label) {
    const char* text = read_text(path);
    for (const char* at = text + 1; (at = strstr(at, label)); at++) {
        const char* end = at + strlen(label);
        if (at[-1] == '\n' && (*end == ' ' || *end == ':')) return strtol(end + 1, 0, 10);
    }
    CHECK(!"the label is there");
}
static inline long counter(const char* name) { return figure("/proc/vmstat", name); }

static inline void set_vm(const char* name, const char* value) {
    char path[64];
    snprintf(path, sizeof path, "/proc/sys/vm/%s", name);
    write_text(path, value);
}

static const char* const ALLOCATIONS[] = {"global",   "equal",       "proportional",
                                          "priority", "working-set", "pff"};

// The name of the kernel's Nth policy, or null.
static inline const char* policy_name(int n) {
    static char name[32];
    const char* line = read_text("/proc/policies");
    for (; n > 0 && *line; n--) line = strchr(line, '\n') + 1;
    return sscanf(line, "%31s", name) == 1 ? name : 0;
}

// An unnamed file in the current folder.
static inline int scratch_file(void) {
    char name[32];
    snprintf(name, sizeof name, "scratch-%d", getpid());
    const int fd = open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
    CHECK(fd >= 0 && unlink(name) == 0);
    return fd;
}
