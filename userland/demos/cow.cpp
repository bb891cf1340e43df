// Copy-on-write: fork shares every frame, and a page is copied only when somebody writes to it.
#include <err.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"
#include "userland/lib/process.h"

namespace {

constexpr Usage usage = {R"(cow
Forks with six pages, and lets the child and then the parent write to them.
After each step it shows the faults taken (getrusage) and the frame that holds
each page (/proc/self/pagemap; - if none does).)"};

void show(const char* step, long faults, const Pages& pages) {
    printf("%-30s %6ld ", step, faults);
    for (size_t page = 0; page < pages.count(); page++) {
        const long frame = pages.frame(page);
        printf(frame < 0 ? "      -" : " %6lx", frame);
    }
    putchar('\n');
    fflush(stdout);  // or the child would inherit the buffer, and print it again
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    printf("%-30s %6s    %s\n", "step", "faults", "frames of pages 0-5, in hex");
    const Pages pages = Pages::map(6);
    show("parent writes all", pages.touch(Pages::Write), pages);
    pages.fill(1);

    const pid_t child = fork();
    if (child < 0) err(1, "fork");
    if (child == 0) {
        show("fork; child reads all", pages.touch(Pages::Read), pages);
        show("child writes pages 0-2", pages.part(0, 3).touch(Pages::Write), pages);
        show("child writes them again", pages.part(0, 3).touch(Pages::Write), pages);
        _exit(0);
    }
    int status = 0;
    if (waitpid(child, &status, 0) < 0) err(1, "waitpid");
    if (status != 0) return exit_status(status);
    pages.check(1);
    show("child exits; parent writes all", pages.touch(Pages::Write), pages);

    puts("\nThe child got new frames only for the pages that it wrote, and the parent never");
    puts("saw those writes. As the last sharer, the parent kept its frames without a copy.");
    return 0;
}
