// Messages and fatal errors. The program that links lib/ defines klog() and panic().
#pragma once

// Writes one line to the log. Never sleeps.
[[gnu::format(printf, 1, 2)]] void klog(const char* format, ...);

// Reports a bug in the kernel, with a backtrace, and stops the machine.
[[noreturn, gnu::format(printf, 1, 2)]] void panic(const char* format, ...);

// True in the checked build (`make CHECK=1`), which trades speed for catching mistakes early.
constexpr bool CHECKED_BUILD = OCTAVO_CHECKED;

// States an invariant in words. The checked build panics with those words if it does not hold.
#define ASSERT(condition, invariant)                                                              \
    do {                                                                                          \
        if (CHECKED_BUILD && !(condition)) {                                                      \
            panic("broken invariant: %s (%s, %s:%d)", invariant, #condition, __FILE__, __LINE__); \
        }                                                                                         \
    } while (false)
