// Thrashing: once the working sets no longer fit, every process waits for the disk and little gets
// done. Load control runs only as many as fit, and lets them take turns.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <cstdio>
#include <ctime>

#include "userland/lib/files.h"
#include "userland/lib/options.h"
#include "userland/lib/pages.h"
#include "userland/lib/report.h"

namespace {

constexpr Usage usage = {
    R"(thrash [--processes 1,3,5,8] [--seconds 5] [--share 25]
              [--load-control both]
For each count, runs that many processes for some seconds, each going round
a working set of --share percent of memory, with load control off and on (or
only off, or only on). It shows the work done each second by all of them and by
the slowest. A unit of work is one write and a little arithmetic.
It needs a slow disk and a small memory:
    tools/octavo run --disk-latency 2ms --frames 256 thrash)"};

constexpr const char* setting = "/proc/sys/vm/load_control";
constexpr unsigned most_processes = 64;

// Units of work done by each process. The page is shared, and locked so that counting is free.
volatile unsigned* progress = nullptr;
volatile sig_atomic_t stop_signal = 0;

[[noreturn]] void work(unsigned id, size_t working_set, pid_t parent) {
    const Pages pages = Pages::map(working_set);
    // All start level, from swap. Otherwise the first few would find free frames, and use them so
    // often that they kept them while the rest starved.
    pages.fill(id);
    if (madvise(pages.start(), pages.bytes(), MADV_PAGEOUT) != 0) err(1, "madvise");
    raise(SIGSTOP);

    unsigned value = id + 1;
    for (unsigned done = 1; done % 1024 != 0 || getppid() == parent; done++) {
        for (int i = 0; i < 500; i++) value = value * 1664525 + 1013904223;
        pages[done % working_set] = value;
        progress[id] = done;
    }
    _exit(1);
}

// Returns a process that is ready to work at SIGCONT; or -1, after a message.
pid_t prepare_worker(unsigned id, size_t working_set) {
    progress[id] = 0;
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child == 0) work(id, working_set, parent);
    int status = 0;
    if (child > 0 && waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status))
        return child;
    warnx("too little memory or swap for %u processes", id + 1);
    return -1;
}

double now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

// Runs one trial and prints its row. False if it was cut short.
bool run_trial(unsigned processes, size_t working_set, unsigned seconds) {
    Array<pid_t> children;
    while (children.size() < processes && stop_signal == 0) {
        const pid_t child = prepare_worker(children.size(), working_set);
        if (child < 0) break;
        children.push(child);
    }
    const long long swapped_in = Report("/proc/vmstat")["pswpin"];
    const double start = now();
    for (const pid_t child : children) kill(child, SIGCONT);
    if (children.size() == processes && stop_signal == 0) sleep(seconds);

    double total = 0;
    unsigned slowest = UINT_MAX;
    for (unsigned id = 0; id < processes; id++) {
        const unsigned done = progress[id];
        total += done;
        slowest = std::min(slowest, done);
    }
    const double elapsed = now() - start;
    const long long swap_ins = Report("/proc/vmstat")["pswpin"] - swapped_in;
    for (const pid_t child : children) kill(child, SIGKILL);
    for (const pid_t child : children) waitpid(child, nullptr, 0);

    if (children.size() < processes || stop_signal != 0) return false;
    printf(" %10.0f %10.1f %10.0f\n", total / elapsed, slowest / elapsed, swap_ins / elapsed);
    return true;
}

bool run_trials(const Array<unsigned>& counts, const char* control, unsigned share,
                unsigned seconds) {
    const size_t working_set = std::max<size_t>(1, user_frames() * share / 100);
    puts("processes  demand  load control     work/s  slowest/s swap-ins/s");
    for (const char* mode : {"off", "on"}) {
        if (!equal(control, "both") && !equal(control, mode)) continue;
        if (!write_file(setting, mode)) err(1, "%s", setting);
        for (const unsigned count : counts) {
            printf("%9u %6u%% %13s", count, count * share, mode);
            fflush(stdout);
            if (!run_trial(count, working_set, seconds)) return false;
        }
    }
    return true;
}

}  // namespace

int main(int argc, char** argv) {
    const char* list = "1,3,5,8";
    const char* control = "both";
    unsigned seconds = 5;
    unsigned share = 25;
    parse_options(argc, argv, usage,
                  {{.name = "processes", .text = &list},
                   {.name = "load-control", .text = &control},
                   {.name = "seconds", .number = &seconds, .least = 1, .most = 600},
                   {.name = "share", .number = &share, .least = 1, .most = 100}});
    if (!equal(control, "both") && !equal(control, "off") && !equal(control, "on")) {
        errx(2, "--load-control must be off, on or both, not '%s'", control);
    }
    Text copy;
    copy.append(list);
    Array<unsigned> counts;
    for (char* rest = copy.terminated(); rest != nullptr;) {
        counts.push(parse_number("each of --processes", strsep(&rest, ","), 1, most_processes));
    }
    const size_t frames = user_frames();
    need_swap(*std::max_element(counts.begin(), counts.end()) * frames * share / 100);

    void* shared = mmap(nullptr, page_size, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
    if (shared == MAP_FAILED) err(1, "cannot map the shared page");
    progress = static_cast<unsigned*>(shared);

    printf("Each process works on %u%% of the %zu user frames.\n", share, frames);
    Text boot_options;
    read_file("/proc/cmdline", boot_options);
    if (strstr(boot_options.terminated(), "disk_latency=") == nullptr || frames > 1024) {
        puts("To see thrashing, boot with a slow disk and a small memory:");
        puts("    tools/octavo run --disk-latency 2ms --frames 256 thrash");
    }
    putchar('\n');

    // Load control is put back as it was, even after Ctrl-C.
    Text original;
    if (!read_file(setting, original)) err(1, "%s", setting);
    for (const int number : {SIGINT, SIGTERM, SIGPIPE}) {
        const auto before = signal(number, [](int received) { stop_signal = received; });
        if (before == SIG_IGN) signal(number, SIG_IGN);
    }
    const bool finished = run_trials(counts, control, share, seconds);
    if (!write_file(setting, original.terminated())) err(1, "%s", setting);
    if (stop_signal != 0) return 128 + stop_signal;
    return finished ? 0 : 1;
}
