// Shows on standard error how far a long run has come. A short run shows nothing.
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

#include "lib/types.h"

namespace sim {

class Progress : NonCopyable {
public:
    // If `quiet`, it never shows anything.
    explicit Progress(bool quiet);
    ~Progress() { clear(); }

    // Cheap enough to call every few thousand references.
    void update(std::string_view activity, u64 references, std::optional<double> fraction);
    // Wipes the line from the terminal, to make way for other output.
    void clear();

private:
    bool quiet_;
    bool terminal_;
    bool showing_ = false;
    std::chrono::steady_clock::time_point due_;
};

}  // namespace sim
