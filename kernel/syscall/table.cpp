// Every system call that Octavo supports. call.h says how to add one.
#include "kernel/syscall/table.h"

#include <array>

#include "kernel/syscall/octavo_abi.h"

// Processes, signals and time.
#include "kernel/syscall/process.h"

// Memory.

// Files.

// Terminals, pipes and polling.
#include "kernel/syscall/poll.h"

namespace sys {
namespace {

struct Line {
    u32 number;  // Linux's, for i386
    Handler handler;
    bool restarts_after_handler = true;
};
constexpr bool NEVER_AFTER_HANDLER = false;

// clang-format off
constexpr Line LINES[] = {
    // Processes.
    {20, call<getpid>},

    // Memory.

    // Files.

    // Terminals, pipes and polling.
    {42, call<pipe>},
    {142, call<select>, NEVER_AFTER_HANDLER},
    {168, call<poll>, NEVER_AFTER_HANDLER},
    {308, call<pselect6>, NEVER_AFTER_HANDLER},
    {309, call<ppoll>, NEVER_AFTER_HANDLER},
    {331, call<pipe2>},
    {413, call<pselect6_time64>, NEVER_AFTER_HANDLER},
    {414, call<ppoll_time64>, NEVER_AFTER_HANDLER},

    // Octavo's own.
};
// clang-format on

Error no_such_call() { return Error::NoSuchCall; }

// Linux's calls are found by number. Octavo's own comes next, and then one for all other numbers.
constexpr u32 slot_of(u32 number) {
    if (number < CALL_NUMBERS) return number;
    return number == OCTAVO_CALL ? CALL_NUMBERS : CALL_NUMBERS + 1;
}

constexpr auto CALLS = [] {
    std::array<Call, CALL_NUMBERS + 2> calls;
    calls.fill({call<no_such_call>});
    for (const Line& line : LINES) {
        calls[slot_of(line.number)] = {line.handler, line.restarts_after_handler};
    }
    return calls;
}();

}  // namespace

const Call& find_call(u32 number) { return CALLS[slot_of(number)]; }

}  // namespace sys
