// Reading, printing and adding up the numbers of an exercise, with no silent overflow.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace model {

using u64 = std::uint64_t;

// Something wrong with what the user asked. The message is shown as it is.
struct BadInput : std::runtime_error {
    using runtime_error::runtime_error;
};

template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
    throw BadInput(fmt::format(format, std::forward<Args>(args)...));
}

// Decimal, 0x hexadecimal or 0b binary. A decimal may end in K, M, G, T, P or E (powers of 1024).
u64 parse_number(std::string_view text);
// A time with its unit (ns, us, ms or s), in nanoseconds.
double parse_time(std::string_view text);
// 0.8, 80% or 4/5. Never negative, but it may exceed 1.
double parse_ratio(std::string_view text);

std::vector<std::string> split(std::string_view text, char separator);

// These refuse a result that needs more than 64 bits, and call it `what`.
u64 checked_add(u64 a, u64 b, std::string_view what);
u64 checked_multiply(u64 a, u64 b, std::string_view what);

constexpr u64 divide_up(u64 a, u64 b) { return a / b + (a % b != 0 ? 1 : 0); }
// The largest number that fits in `bits` bits.
constexpr u64 all_ones(u64 bits) { return bits >= 64 ? ~u64{0} : (u64{1} << bits) - 1; }
// part / whole, or 0 when there is no whole.
double fraction(u64 part, u64 whole);

// "962 bytes", "4194304 bytes (4 MiB)".
std::string bytes_text(u64 bytes);
// As it would be typed, and exact: "962", "21K".
std::string short_text(u64 bytes);
// "120 ns", "10.01 us".
std::string time_text(double nanoseconds);
// "1 page", "2 pages".
std::string counted(u64 count, std::string_view one, std::string_view many = "");

}  // namespace model
