#include <algorithm>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"
#include "userland/lib/report.h"

namespace {

constexpr Usage usage = {R"(ps
Lists the processes. VSZ (mapped), RSS (in memory) and SWAP are in KiB. A minor
fault needs no disk read, and a major one does.)"};

// A zombie has no memory, and so none of these lines.
long kib(const Report& status, const char* name) {
    const char* value = status.find(name);
    return value != nullptr ? strtol(value, nullptr, 10) : 0;
}

// Prints nothing if the process has gone meanwhile.
void print_process(int pid) {
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    Text stat;
    if (!read_file(path, stat)) return;
    // The name stands in parentheses, and may hold some itself.
    const char* name = strchr(stat.terminated(), '(');
    char* after_name = strrchr(stat.terminated(), ')');
    if (name == nullptr || after_name == nullptr) return;
    *after_name = '\0';

    // The fields are numbered as in proc(5). The state is the third.
    enum { parent = 4, minor_faults = 10, major_faults = 12, nice = 19 };
    long long field[nice + 1] = {};
    char* next = after_name + strlen(") S");
    for (int i = parent; i <= nice; i++) field[i] = strtoll(next, &next, 10);

    snprintf(path, sizeof path, "/proc/%d/status", pid);
    const Report status(path);
    printf("%5d %5lld %c %3lld %8ld %7ld %7ld %8lld %7lld %s\n", pid, field[parent], after_name[2],
           field[nice], kib(status, "VmSize"), kib(status, "VmRSS"), kib(status, "VmSwap"),
           field[minor_faults], field[major_faults], name + 1);
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    Strings names;
    if (!list_folder("/proc", names)) err(1, "/proc");
    Array<int> pids;
    for (const char* name : names) {
        const int pid = static_cast<int>(strtol(name, nullptr, 10));
        if (pid > 0) pids.push(pid);
    }
    std::sort(pids.begin(), pids.end());
    puts("  PID  PPID S  NI      VSZ     RSS    SWAP    MINOR   MAJOR COMMAND");
    for (const int pid : pids) print_process(pid);
    return 0;
}
