#include <err.h>

#include <cerrno>
#include <cstdlib>
#include <ctime>

#include "userland/lib/options.h"

int main(int argc, char** argv) {
    const char* text =
        parse_options(argc, argv, {"sleep SECONDS\nWaits. SECONDS may have a fraction.", 1, 1})[0];
    char* end = nullptr;
    const double seconds = strtod(text, &end);
    const bool in_range = seconds >= 0 && seconds <= 1e9;
    if (end == text || *end != '\0' || !in_range) errx(2, "'%s' is not a number of seconds", text);
    const auto whole = static_cast<time_t>(seconds);
    timespec left = {whole, static_cast<long>((seconds - whole) * 1e9)};
    while (nanosleep(&left, &left) != 0) {
        if (errno != EINTR) err(1, "nanosleep");
    }
    return 0;
}
