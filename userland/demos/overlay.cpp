// Overlays: before virtual memory, a program too big for memory loaded its own parts, in turn, into
// one area. Here a program of three passes runs that way, and again left to demand paging.
// overlay.ld gives the three overlays their one address.
#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"

constexpr size_t table_pages = 5;
constexpr size_t pass_pages = 1 + table_pages;  // the code has a page too

extern "C" {
alignas(page_size) char overlay_area[pass_pages * page_size];
extern char paged_start[], paged_end[];
}

namespace {

constexpr Usage usage = {R"(overlay
Runs a program of three passes twice over, first with overlays that it loads
from /lib/overlays itself, then left to demand paging. It shows the frames that
the passes hold (/proc/self/pagemap), the pages that the program had to load,
and the faults taken (getrusage), for a small input and a large one.)"};

constexpr size_t words_in_page = page_size / sizeof(unsigned);

struct alignas(page_size) Table {
    constexpr explicit Table(unsigned value) {
        for (unsigned& word : words) word = value = value * 1664525 + 1013904223;
    }
    unsigned words[table_pages * words_in_page] = {};
};

// One pass's work. A larger input reaches more pages of the pass's table.
[[gnu::always_inline]] inline unsigned digest(const Table& table, unsigned state, size_t input) {
    for (size_t i = 0; i < input * words_in_page; i++) state = state * 31 + table.words[i];
    return state;
}

// Defines a pass, with its code and table in sections of their own.
#define PASS(kind, number)                                                                     \
    [[gnu::section("." #kind #number ".table")]] constexpr Table kind##number##_table(number); \
    [[gnu::section("." #kind #number ".code"), gnu::noinline]] unsigned kind##number(          \
        unsigned state, size_t input) {                                                        \
        return digest(kind##number##_table, state, input);                                     \
    }
PASS(overlay, 1)
PASS(overlay, 2)
PASS(overlay, 3)
PASS(paged, 1)
PASS(paged, 2)
PASS(paged, 3)

size_t pages_loaded = 0;

// The overlay driver. Calling a pass that is not loaded would run whichever one is.
void load(const char* path) {
    const int file = open(path, O_RDONLY);
    if (file < 0) err(1, "%s", path);
    if (read(file, overlay_area, sizeof overlay_area) != sizeof overlay_area) {
        errx(1, "%s: cannot read the whole overlay", path);
    }
    close(file);
    pages_loaded += pass_pages;
}

unsigned with_overlays(unsigned state, size_t input) {
    load("/lib/overlays/1");
    state = overlay1(state, input);
    load("/lib/overlays/2");
    state = overlay2(state, input);
    load("/lib/overlays/3");
    return overlay3(state, input);
}

unsigned with_paging(unsigned state, size_t input) {
    return paged3(paged2(paged1(state, input), input), input);
}

void run(const char* name, unsigned (*program)(unsigned, size_t), const Pages& home, size_t input) {
    // Start with nothing mapped, and let a fault bring in only its own page.
    if (madvise(home.start(), home.bytes(), MADV_DONTNEED) != 0 ||
        madvise(home.start(), home.bytes(), MADV_RANDOM) != 0) {
        err(1, "madvise");
    }
    pages_loaded = 0;
    const long before = faults_so_far();
    const unsigned result = program(program(0, input), input);
    const long faults = faults_so_far() - before;
    size_t frames = 0;
    for (size_t page = 0; page < home.count(); page++) frames += home.frame(page) >= 0 ? 1 : 0;
    printf("%-6s %-14s %6zu %14zu %7ld  %08x\n", input == table_pages ? "large" : "small", name,
           frames, pages_loaded, faults, result);
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    const Pages area(overlay_area, pass_pages);
    const Pages text(paged_start, (paged_end - paged_start) / page_size);
    if (mprotect(area.start(), area.bytes(), PROT_READ | PROT_WRITE | PROT_EXEC) != 0) {
        err(1, "mprotect");
    }
    printf("The program has three passes of %zu pages each.\n\n", pass_pages);
    puts("input  method         frames  pages by hand  faults  result");
    for (const size_t input : {size_t{1}, table_pages}) {
        run("overlays", with_overlays, area, input);
        run("demand paging", with_paging, text, input);
    }
    puts("\nOverlays fit in the largest pass, but the programmer plans every load, and each");
    puts("is a whole pass. Paging brings in just what is used, and keeps it while it can.");
    return 0;
}
