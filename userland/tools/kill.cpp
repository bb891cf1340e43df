#include <strings.h>

#include <cctype>
#include <climits>
#include <csignal>

#include "userland/lib/options.h"
#include "userland/lib/text.h"

namespace {

constexpr Usage usage = {R"(kill [-SIGNAL] PID...
Sends a signal, given by number or by name (KILL, STOP, CONT); TERM by default.)",
                         1, any_number};

int parse_signal(const char* name) {
    if (isdigit(*name)) return static_cast<int>(parse_number("SIGNAL", name, 0, NSIG - 1));
    const char* bare = strncasecmp(name, "SIG", 3) == 0 ? name + 3 : name;
    for (int number = 1; number < NSIG; number++) {
        const char* known = sigabbrev_np(number);
        if (known != nullptr && strcasecmp(known, bare) == 0) return number;
    }
    errx(2, "there is no signal '%s'", name);
}

}  // namespace

int main(int argc, char** argv) {
    int signal = SIGTERM;
    if (argc > 1 && argv[1][0] == '-' && argv[1][1] != '-') {
        signal = parse_signal(argv[1] + 1);
        argc--;
        argv++;
    }
    int status = 0;
    for (const char* pid : parse_options(argc, argv, usage)) {
        if (kill(static_cast<pid_t>(parse_number("PID", pid, -INT_MAX, INT_MAX)), signal) != 0) {
            warn("%s", pid);
            status = 1;
        }
    }
    return status;
}
