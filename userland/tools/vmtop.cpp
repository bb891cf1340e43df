// A live map of physical memory, from /proc/frames.
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"
#include "userland/lib/report.h"

namespace {

constexpr Usage usage = {R"(vmtop [--delay 1000] [--count N] [--user]
Maps the frames by owner and state, afresh every --delay milliseconds, until q
is pressed or it has done so --count times. Into a pipe it prints one map.
  --user  only the frames that hold user pages, which shows more of each
A process's pages have its letter: a capital if modified, else a small one.
Where one cell stands for several frames, it shows the commonest kind.)"};

constexpr char unowned = '+', standby = '-', busy = '!', locked = '=', kernel = '#', reserved = ':',
               free_frame = '.';
constexpr unsigned letters = 26;
constexpr unsigned most_listed = 6;
constexpr unsigned label_width = 7;
constexpr unsigned other_lines = 8;  // headings, the legend, and the cursor's

struct Owner {
    int pid;
    char letter;
    unsigned frames = 0;
    unsigned modified = 0;
    unsigned referenced = 0;
};

// Neighbouring frames that look alike.
struct Run {
    unsigned first;
    unsigned count;
    char sign;
};

struct Screen {
    unsigned columns = 80;
    unsigned rows = 24;
    bool live = false;  // a terminal, on which each map replaces the last

    void end_line() const { fputs(live ? "\033[K\n" : "\n", stdout); }
    void put_sign(char sign) const {
        const int letter = (sign | ' ') - 'a';
        if (live && letter >= 0 && letter < static_cast<int>(letters)) {
            printf("\033[%dm%c\033[m", 31 + letter % 6, sign);
        } else {
            putchar(sign);
        }
    }
};

volatile sig_atomic_t stopping = 0;

class Map {
public:
    explicit Map(bool user_only);
    void print_cells(const Screen& screen, unsigned rows) const;
    void print_owners(const Screen& screen);

private:
    char sign_for(const char* state, int pid, const char* flags, unsigned count);

    Array<Run> runs_;
    Array<Owner> owners_;
    unsigned total_ = 0;
};

Map::Map(bool user_only) {
    Text text;
    if (!read_file("/proc/frames", text)) err(1, "/proc/frames");
    char* rest = text.terminated();
    while (char* line = strsep(&rest, "\n")) {
        const char* words[5] = {};
        for (const char*& word : words) word = strsep(&line, " ");
        const auto [first, count, state, pid, flags] = words;
        if (flags == nullptr || (user_only && equal(flags, "-"))) continue;
        Run run = {static_cast<unsigned>(strtoul(first, nullptr, 10)),
                   static_cast<unsigned>(strtoul(count, nullptr, 10))};
        run.sign = sign_for(state, static_cast<int>(strtol(pid, nullptr, 10)), flags, run.count);
        runs_.push(run);
        total_ += run.count;
    }
}

// Also adds the frames to their owner's.
char Map::sign_for(const char* state, int pid, const char* flags, unsigned count) {
    const auto has = [&](char flag) { return strchr(flags, flag) != nullptr; };
    if (equal(state, "free")) return free_frame;
    if (equal(state, "reserved")) return reserved;
    if (equal(flags, "-")) return kernel;
    if (!equal(state, "used")) return has('B') ? busy : standby;

    char sign = unowned;
    Owner* owner = std::find_if(owners_.begin(), owners_.end(),
                                [&](const Owner& known) { return known.pid == pid; });
    char path[32];
    snprintf(path, sizeof path, "/proc/%d", pid);
    if (owner == owners_.end()) {
        // A cached page outlives the process that brought it in.
        const bool alive = access(path, F_OK) == 0;
        owners_.push({pid, alive ? static_cast<char>('a' + (pid - 1) % letters) : unowned});
        owner = &owners_.last();
    }
    owner->frames += count;
    owner->modified += has('M') ? count : 0;
    owner->referenced += has('R') ? count : 0;
    if (owner->letter != unowned) sign = static_cast<char>(owner->letter - (has('M') ? ' ' : 0));
    if (has('B')) return busy;
    return has('L') ? locked : sign;
}

void Map::print_cells(const Screen& screen, unsigned rows) const {
    const unsigned width = (screen.columns - label_width - 1) / 8 * 8;
    const unsigned per_cell = std::max(1U, (total_ + width * rows - 1) / (width * rows));
    printf("%u frames, %u to a cell", total_, per_cell);
    const Run* run = runs_.begin();
    unsigned used = 0;  // of that run
    for (unsigned cell = 0; run != runs_.end(); cell++) {
        if (cell % width == 0) {
            screen.end_line();
            printf("%*u ", static_cast<int>(label_width) - 1, run->first + used);
        }
        unsigned votes[128] = {};
        for (unsigned left = per_cell; left > 0 && run != runs_.end();) {
            const unsigned taken = std::min(left, run->count - used);
            votes[static_cast<unsigned char>(run->sign)] += taken;
            left -= taken;
            used += taken;
            if (used == run->count) {
                run++;
                used = 0;
            }
        }
        screen.put_sign(static_cast<char>(std::ranges::max_element(votes) - votes));
    }
    screen.end_line();
}

void Map::print_owners(const Screen& screen) {
    std::sort(owners_.begin(), owners_.end(),
              [](const Owner& a, const Owner& b) { return a.frames > b.frames; });
    fputs("     PID  FRAMES  MODIFIED  REFERENCED  COMMAND", stdout);
    screen.end_line();
    unsigned shown = 0;
    for (const Owner& owner : owners_) {
        if (owner.letter == unowned || shown++ >= most_listed) continue;
        char path[32];
        snprintf(path, sizeof path, "/proc/%d/comm", owner.pid);
        Text name;
        read_file(path, name);
        if (!name.empty()) name.erase(name.size() - 1, name.size());
        // A name must not be able to steer the terminal.
        std::replace_if(
            name.begin(), name.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
        screen.put_sign(owner.letter);
        printf(" %6d %7u %9u %11u  %s", owner.pid, owner.frames, owner.modified, owner.referenced,
               name.terminated());
        screen.end_line();
    }
    if (shown > most_listed) {
        printf("  and %u more", shown - most_listed);
        screen.end_line();
    }
}

void draw(Screen screen, bool user_only) {
    if (winsize size{}; ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col >= 24) {
        screen.columns = size.ws_col;
        screen.rows = size.ws_row;
    }
    Map map(user_only);
    const Report info("/proc/meminfo");
    const Report events("/proc/vmstat");
    if (screen.live) fputs("\033[H", stdout);
    printf("free %lldK  swap used %lldK  faults %lld  swap-in %lld  swap-out %lld", info["MemFree"],
           info["SwapTotal"] - info["SwapFree"], events["pgfault"], events["pswpin"],
           events["pswpout"]);
    screen.end_line();
    const unsigned taken = other_lines + most_listed;
    map.print_cells(screen, std::max(screen.rows, taken + 2) - taken);
    fputs("A modified  a clean  + cached  - standby  ! busy  = locked", stdout);
    screen.end_line();
    fputs("# kernel  : reserved  . free", stdout);
    if (screen.live) fputs("      q quits", stdout);
    screen.end_line();
    map.print_owners(screen);
    if (screen.live) fputs("\033[J", stdout);
    fflush(stdout);
}

// Waits, and says whether the user wants to stop.
bool wait_for_quit(unsigned milliseconds, bool keyboard) {
    pollfd input = {STDIN_FILENO, POLLIN, 0};
    char key = 0;
    if (poll(&input, keyboard ? 1 : 0, static_cast<int>(milliseconds)) > 0)
        return read(STDIN_FILENO, &key, 1) != 1 || key == 'q';
    return stopping != 0;
}

}  // namespace

int main(int argc, char** argv) {
    unsigned delay = 1000;
    const Screen screen = {.live = isatty(STDOUT_FILENO) != 0};
    unsigned count = screen.live ? any_number : 1;
    bool user_only = false;
    parse_options(argc, argv, usage,
                  {{.name = "delay", .number = &delay, .least = 10, .most = 3'600'000},
                   {.name = "count", .number = &count, .least = 1},
                   {.name = "user", .flag = &user_only}});

    termios before{};
    const bool keyboard = screen.live && tcgetattr(STDIN_FILENO, &before) == 0;
    if (keyboard) {
        termios keys = before;
        keys.c_lflag &= ~(ICANON | ECHO);
        keys.c_cc[VMIN] = 1;
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
        for (const int number : {SIGINT, SIGTERM}) (void)signal(number, [](int) { stopping = 1; });
    }
    if (screen.live) fputs("\033[2J", stdout);
    do {
        draw(screen, user_only);
    } while (--count > 0 && stopping == 0 && !wait_for_quit(delay, keyboard));
    if (keyboard) tcsetattr(STDIN_FILENO, TCSANOW, &before);
    return 0;
}
