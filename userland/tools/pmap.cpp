#include <unistd.h>

#include <climits>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {R"(pmap [PID...]
Shows each region of a process, or of the shell that ran it, with sizes in KiB.)",
                         0, any_number};

struct Sizes {
    long mapped = 0, resident = 0, dirty = 0, swapped = 0, locked = 0;

    // Takes in one "Name: N kB" line of smaps.
    void add(const char* name, long kib) {
        if (equal(name, "Size:")) mapped += kib;
        if (equal(name, "Rss:")) resident += kib;
        if (equal(name, "Shared_Dirty:") || equal(name, "Private_Dirty:")) dirty += kib;
        if (equal(name, "Swap:")) swapped += kib;
        if (equal(name, "Locked:")) locked += kib;
    }
    void print(const char* label) const {
        printf("%-17s %8ld %7ld %7ld %7ld %7ld", label, mapped, resident, dirty, swapped, locked);
    }
};

// Removes the first word from `line`, and returns it.
char* take_word(char*& line) {
    char* word = line;
    line += strcspn(line, " ");
    while (*line == ' ') *line++ = '\0';
    return word;
}

bool print_map(int pid) {
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/smaps", pid);
    Text smaps;
    if (!read_file(path, smaps)) {
        warn("process %d: %s", pid, path);
        return false;
    }
    struct Region {
        const char *range, *mode, *name;
        Sizes sizes;
    };
    Array<Region> regions;
    Sizes total;
    for (char* rest = smaps.terminated(); rest != nullptr && *rest != '\0';) {
        char* line = strsep(&rest, "\n");
        const char* first = take_word(line);
        if (strchr(first, ':') == nullptr) {
            const char* mode = take_word(line);
            for (int i = 0; i < 3; i++) take_word(line);  // offset, device and inode
            regions.push({first, mode, *line != '\0' ? line : "[anonymous]", {}});
        } else if (!regions.empty()) {
            regions.last().sizes.add(first, strtol(line, nullptr, 10));
            total.add(first, strtol(line, nullptr, 10));
        }
    }
    printf("Process %-9d     Size     RSS   Dirty    Swap  Locked Mode Mapping\n", pid);
    for (const Region& region : regions) {
        region.sizes.print(region.range);
        printf(" %s %s\n", region.mode, region.name);
    }
    total.print("total KiB");
    putchar('\n');
    return true;
}

}  // namespace

int main(int argc, char** argv) {
    const auto pids = parse_options(argc, argv, usage);
    bool ok = !pids.empty() || print_map(getppid());
    for (const char* pid : pids) {
        ok = print_map(static_cast<int>(parse_number("PID", pid, 1, INT_MAX))) && ok;
    }
    return ok ? 0 : 1;
}
