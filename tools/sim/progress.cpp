#include "tools/sim/progress.h"

#include <fmt/core.h>
#include <unistd.h>

namespace sim {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

Progress::Progress(bool quiet)
    : quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0), due_(steady_clock::now() + 2s) {}

void Progress::update(std::string_view activity, u64 references, std::optional<double> fraction) {
    if (quiet_ || steady_clock::now() < due_) return;
    // A terminal has one line rewritten; a log gets a new line now and then.
    due_ = steady_clock::now() + (terminal_ ? 250ms : 5000ms);
    clear();
    fmt::print(stderr, "{}: {} references{}{}", activity, references,
               fraction ? fmt::format(" ({:.0f}%)", 100 * *fraction) : "", terminal_ ? "" : "\n");
    showing_ = terminal_;
}

void Progress::clear() {
    if (showing_) std::fputs("\r\033[K", stderr);
    showing_ = false;
}

}  // namespace sim
