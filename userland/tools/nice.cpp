#include <err.h>
#include <sys/resource.h>

#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/process.h"

int main(int argc, char** argv) {
    constexpr Usage usage = {R"(nice [-n STEP] [PROGRAM [ARGUMENT...]]
Runs a program with STEP (10) added to its nice value, or prints that value.
Under priority allocation a nicer process gets fewer frames.)",
                             0, any_number, true};
    const char* step = "10";
    const auto command =
        parse_options(argc, argv, usage, {{.name = "adjustment", .letter = 'n', .text = &step}});
    const int now = getpriority(PRIO_PROCESS, 0);
    const int wanted = now + static_cast<int>(parse_number("STEP", step, -39, 39));
    if (command.empty()) {
        printf("%d\n", now);
        return 0;
    }
    if (setpriority(PRIO_PROCESS, 0, wanted) != 0) err(1, "cannot set the nice value");
    become(command.data());
}
