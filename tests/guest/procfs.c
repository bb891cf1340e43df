// /proc, in Linux's formats. Every case passes on Linux too.
#include "probe.h"

#include <dirent.h>

static char text[1 << 20];

static int open_of(pid_t pid, const char* name) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", pid, name);
    const int fd = open(path, O_RDONLY);
    CHECK(fd >= 0);
    return fd;
}

// Reads the rest of a file into `text`, `step` bytes at a time, and returns its length.
static int slurp(int fd, int step) {
    int length = 0;
    ssize_t size = 0;
    while ((size = read(fd, text + length, step)) > 0) length += size;
    CHECK(size == 0 && close(fd) == 0);
    text[length] = 0;
    return length;
}

static char* own(const char* name) {
    slurp(open_of(getpid(), name), PAGE);
    return text;
}

static char* file(const char* path) {
    slurp(open(path, O_RDONLY), PAGE);
    return text;
}

static long number_after(const char* where, const char* label) {
    const char* found = strstr(where, label);
    CHECK(found != NULL);
    return strtol(found + strlen(label), NULL, 10);
}

static char* entry_for(char* where, const void* start) {
    char label[16];
    snprintf(label, sizeof label, "%08x-", (unsigned)start);
    CHECK(strstr(where, label) != NULL);
    return strstr(where, label);
}

// Pages with a hole on each side, so that they are a region of their own.
static char* fenced(int pages) {
    char* p = anonymous(pages + 2) + PAGE;
    CHECK(mprotect(p - PAGE, PAGE, PROT_NONE) == 0 &&
          mprotect(p + pages * PAGE, PAGE, PROT_NONE) == 0);
    return p;
}

static uint64_t pagemap_entry(const void* address) {
    uint64_t entry = 0;
    const int fd = open_of(getpid(), "pagemap");
    CHECK(pread(fd, &entry, 8, (unsigned)address / PAGE * 8) == 8 && close(fd) == 0);
    return entry;
}

static char* split_into_regions(int count) {
    char* p = fenced(count);
    for (int i = 0; i < count; i += 2) CHECK(mprotect(p + i * PAGE, PAGE, PROT_READ) == 0);
    CHECK(count % 2 == 0);
    return p;
}

CASE(meminfo_and_vmstat_follow_what_a_program_touches) {
    const long faults = number_after(file("/proc/vmstat"), "\npgfault ");
    const long anonymous_kib = number_after(file("/proc/meminfo"), "\nAnonPages:");
    stamp(anonymous(1000), 1000, 1);
    CHECK(labs(number_after(file("/proc/meminfo"), "\nAnonPages:") - anonymous_kib - 4000) < 500);
    CHECK(number_after(text, "MemTotal:") > number_after(text, "MemFree:"));
    CHECK(strchr(text, '\n') - text == 27);
    CHECK(number_after(file("/proc/vmstat"), "\npgfault ") - faults >= 900);
}

CASE(swaps_agrees_with_meminfo) {
    char type[16];
    long size = 0;
    CHECK(sscanf(file("/proc/swaps"), "Filename Type Size Used Priority /dev/%*s %15s %ld", type,
                 &size) == 2);
    CHECK(!strcmp(type, "partition") && size == number_after(file("/proc/meminfo"), "SwapTotal:"));
}

CASE(maps_shows_a_file_mapping_in_linuxs_columns) {
    struct stat about;
    char expected[128];
    const int fd = open("/tmp/mapped", O_RDWR | O_CREAT, 0600);
    CHECK(ftruncate(fd, 3 * PAGE) == 0 && fstat(fd, &about) == 0);
    char* p = mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, fd, PAGE);
    CHECK(unlink("/tmp/mapped") == 0);
    char start[64];
    snprintf(start, sizeof start, "%08x-%08x r--s 00001000 %02x:%02x %lu", (unsigned)p,
             (unsigned)p + 2 * PAGE, (unsigned)(about.st_dev >> 8), (unsigned)(about.st_dev & 255),
             (unsigned long)about.st_ino);
    snprintf(expected, sizeof expected, "\n%-49s/tmp/mapped (deleted)\n", start);
    CHECK(strstr(own("maps"), expected) && strstr(text, " [stack]\n"));
}

CASE(maps_lists_ten_thousand_regions_whatever_the_size_of_a_read) {
    char* p = split_into_regions(10000);
    const int steps[] = {333, 200000};
    for (int round = 0; round < 2; round++) {
        slurp(open_of(getpid(), "maps"), steps[round]);
        const char* line = entry_for(text, p);
        for (int i = 0; i < 10000; i++, line = strchr(line, '\n') + 1) {
            CHECK(strtoul(line, NULL, 16) == (unsigned)p + i * PAGE && line[19] == "-w"[i % 2]);
        }
    }
}

CASE(a_file_ends_when_its_process_exits_in_the_middle_of_a_read) {
    split_into_regions(1000);
    const pid_t child = CHILD(pause());
    const int smaps = open_of(child, "smaps");
    const int status = open_of(child, "status");
    const int pagemap = open_of(child, "pagemap");
    CHECK(read(smaps, text, 100) == 100);
    CHECK(kill(child, SIGKILL) == 0 && signal_of(child) == SIGKILL);
    int rest = 0;
    for (ssize_t size = 0; (size = read(smaps, text, PAGE)) > 0;) rest += size;
    CHECK(rest < 2 * PAGE);
    FAILS(read(status, text, 100), ESRCH);
    CHECK(read(pagemap, text, 8) == 0);
}

CASE(smaps_tells_private_shared_swapped_and_locked_pages_apart) {
    char* p = fenced(16);
    stamp(p, 10, 1);
    const char* entry = entry_for(own("smaps"), p);
    CHECK(number_after(entry, "Size:") == 64 && number_after(entry, "Private_Dirty:") == 40);
    const pid_t child = CHILD(pause());
    entry = entry_for(own("smaps"), p);
    CHECK(number_after(entry, "Shared_Dirty:") == 40 && number_after(entry, "Pss:") == 20);
    CHECK(kill(child, SIGKILL) == 0 && signal_of(child) == SIGKILL);
    CHECK(madvise(p, 4 * PAGE, MADV_PAGEOUT) == 0);
    entry = entry_for(own("smaps"), p);
    CHECK(number_after(entry, "Swap:") == 16 && number_after(entry, "Rss:") == 24);
    CHECK(mlock(p, 16 * PAGE) == 0);
    CHECK(number_after(entry_for(own("smaps"), p), "Locked:") == 64);
    CHECK(number_after(own("status"), "VmLck:") == 64);
}

CASE(pagemap_shows_copy_on_write_and_swap) {
    const uint64_t present = 1ULL << 63;
    const uint64_t swapped = 1ULL << 62;
    const uint64_t exclusive = 1ULL << 56;
    char* p = fenced(2);
    CHECK((pagemap_entry(p) & (present | swapped)) == 0);
    p[0] = 1;
    const uint64_t first = pagemap_entry(p);
    CHECK((first & present) && (first & exclusive) && (uint32_t)first != 0);
    join(CHILD({
        CHECK(pagemap_entry(p) == (first & ~exclusive));
        p[0] = 2;
        CHECK((uint32_t)pagemap_entry(p) != (uint32_t)first);
    }));
    CHECK(madvise(p, PAGE, MADV_PAGEOUT) == 0 &&
          (pagemap_entry(p) & (present | swapped)) == swapped);
    CHECK(pagemap_entry((void*)pagemap_entry) & 1ULL << 61);
    FAILS(pread(open_of(getpid(), "pagemap"), text, 8, 3), EINVAL);
    CHECK(pread(open_of(getpid(), "pagemap"), text, 8, 0xC0000 * 8) == 0);
}

CASE(stat_statm_and_status_agree) {
    int pid = 0;
    int parent = 0;
    char state = 0;
    unsigned long bytes = 0;
    long pages = 0;
    CHECK(sscanf(own("stat"),
                 "%d (procfs) %c %d %*d %*d %*d %*d %*u %*u %*u %*u %*u %*u %*u %*d %*d %*d %*d "
                 "%*d %*d %*u %lu",
                 &pid, &state, &parent, &bytes) == 4);
    CHECK(pid == getpid() && state == 'R' && parent == getppid());
    int fields = 1;
    for (const char* c = text; *c; c++) fields += *c == ' ';
    CHECK(fields == 52);
    CHECK(sscanf(own("statm"), "%ld", &pages) == 1 && (unsigned long)pages * PAGE == bytes);
    CHECK(number_after(own("status"), "VmSize:") == pages * 4);
    CHECK(number_after(text, "VmRSS:") == number_after(text, "RssAnon:") +
                                              number_after(text, "RssFile:") +
                                              number_after(text, "RssShmem:"));
}

CASE(a_zombie_has_a_status_but_no_memory) {
    siginfo_t info;
    const pid_t child = CHILD();
    CHECK(waitid(P_PID, child, &info, WEXITED | WNOWAIT) == 0);
    slurp(open_of(child, "status"), PAGE);
    CHECK(strstr(text, "State:\tZ (zombie)\n") && !strstr(text, "VmSize"));
    CHECK(slurp(open_of(child, "maps"), PAGE) == 0 && slurp(open_of(child, "cmdline"), PAGE) == 0);
}

CASE(cmdline_is_read_even_from_swap) {
    const int length = slurp(open_of(getpid(), "cmdline"), 7);
    char* expected = memcpy(malloc(length), text, length);
    CHECK(!strcmp(expected, program_path));
    CHECK(madvise((void*)((unsigned)program_path / PAGE * PAGE), PAGE, MADV_PAGEOUT) == 0);
    const pid_t child = CHILD(
        madvise((void*)((unsigned)program_path / PAGE * PAGE), PAGE, MADV_PAGEOUT), raise(SIGSTOP));
    CHECK(waitpid(child, NULL, WUNTRACED) == child);
    CHECK(slurp(open_of(child, "cmdline"), PAGE) == length && !memcmp(text, expected, length));
    CHECK(kill(child, SIGKILL) == 0);
    free(expected);
}

CASE(the_links_lead_to_the_program_and_to_open_files) {
    int p[2];
    char path[32];
    CHECK(readlink("/proc/self/exe", text, 99) == 11 && !memcmp(text, "/bin/procfs", 11));
    CHECK(pipe(p) == 0);
    snprintf(path, sizeof path, "/proc/self/fd/%d", p[1]);
    CHECK(readlink(path, text, 99) > 0 && !memcmp(text, "pipe:[", 6));
    CHECK(write(open(path, O_WRONLY), "x", 1) == 1 && read(p[0], text, 9) == 1);
    FAILS(open("/proc/self/fd/99", O_RDONLY), ENOENT);
    FAILS(open("/proc/01/stat", O_RDONLY), ENOENT);
}

CASE(a_listing_of_proc_has_each_process_once) {
    pid_t children[20];
    int seen = 0;
    for (int i = 0; i < 20; i++) children[i] = CHILD(pause());
    DIR* directory = opendir("/proc");
    CHECK(directory != NULL);
    for (const struct dirent* entry = NULL; (entry = readdir(directory));) {
        for (int i = 0; i < 20; i++) seen += strtol(entry->d_name, NULL, 10) == children[i];
    }
    closedir(directory);
    for (int i = 0; i < 20; i++) CHECK(kill(children[i], SIGKILL) == 0);
    CHECK(seen == 20);
}

CASE(reading_from_the_start_again_gives_fresh_figures) {
    const int fd = open_of(getpid(), "statm");
    CHECK(read(fd, text, 99) > 0);
    const long before = strtol(text, NULL, 10);
    anonymous(100);
    CHECK(lseek(fd, 0, SEEK_SET) == 0 && read(fd, text, 99) > 0);
    CHECK(strtol(text, NULL, 10) == before + 100);
}
