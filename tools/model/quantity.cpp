#include "tools/model/quantity.h"

#include <array>
#include <cctype>
#include <charconv>
#include <cmath>

namespace model {
namespace {

constexpr std::string_view SIZE_PREFIXES = "KMGTPE";

struct TimeUnit {
    std::string_view name;
    double nanoseconds;
};
constexpr std::array<TimeUnit, 5> TIME_UNITS{
    {{"s", 1e9}, {"ms", 1e6}, {"us", 1e3}, {"µs", 1e3}, {"ns", 1}}};

// No exercise comes near these limits, and arithmetic on numbers within them stays finite.
bool in_range(double value) { return value == 0 || (value >= 1e-30 && value <= 1e30); }

std::string upper_case(std::string_view text) {
    std::string upper(text);
    for (char& c : upper) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
    return upper;
}

// What "K", "KB" or "KIB" multiplies by, or 0 if it is no suffix.
u64 suffix_scale(std::string_view suffix) {
    if (suffix.empty() || suffix == "B") return 1;
    const size_t index = SIZE_PREFIXES.find(suffix[0]);
    const std::string_view tail = suffix.substr(1);
    if (index == std::string_view::npos || !(tail.empty() || tail == "B" || tail == "IB")) return 0;
    return u64{1} << (10 * (index + 1));
}

// Takes a real number off the front of `rest`, which is a part of `whole`.
double take_real(std::string_view& rest, std::string_view whole) {
    double value = 0;
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), value);
    if (error == std::errc::invalid_argument || std::isnan(value)) {
        refuse("'{}' is not a number", whole);
    }
    if (std::signbit(value)) refuse("'{}' is negative", whole);
    if (error != std::errc() || !in_range(value)) refuse("'{}' is out of range", whole);
    rest.remove_prefix(end - rest.data());
    return value;
}

}  // namespace

u64 parse_number(std::string_view text) {
    const std::string upper = upper_case(text);
    std::string_view digits = upper;
    int base = 10;
    if (digits.starts_with("0X")) base = 16;
    if (digits.starts_with("0B") && digits.size() > 2) base = 2;
    if (base != 10) digits.remove_prefix(2);

    u64 value = 0;
    const auto [end, error] =
        std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    if (error == std::errc::result_out_of_range) refuse("'{}' does not fit in 64 bits", text);
    const std::string_view suffix = digits.substr(end - digits.data());
    const u64 scale = base == 10 || suffix.empty() ? suffix_scale(suffix) : 0;
    if (error != std::errc() || scale == 0) {
        refuse("'{}' is not a whole number such as 4096, 0x1000, 0b1010 or 4K", text);
    }
    return checked_multiply(value, scale, fmt::format("'{}'", text));
}

double parse_time(std::string_view text) {
    std::string_view unit = text;
    const double value = take_real(unit, text);
    if (unit.starts_with(' ')) unit.remove_prefix(1);
    if (unit.empty() && value == 0) return 0;
    for (const TimeUnit& known : TIME_UNITS) {
        if (unit == known.name) return value * known.nanoseconds;
    }
    refuse("'{}' needs one of the units ns, us, ms and s", text);
}

double parse_ratio(std::string_view text) {
    std::string_view rest = text;
    double value = take_real(rest, text);
    if (rest == "%") return value / 100;
    if (rest.starts_with('/')) {
        rest.remove_prefix(1);
        const double divisor = take_real(rest, text);
        if (divisor == 0) refuse("'{}' divides by zero", text);
        value /= divisor;
        if (!in_range(value)) refuse("'{}' is out of range", text);
    }
    if (!rest.empty()) refuse("'{}' is not a ratio such as 0.8, 80% or 4/5", text);
    return value;
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts(1);
    for (const char c : text) {
        if (c == separator) {
            parts.emplace_back();
        } else {
            parts.back() += c;
        }
    }
    return parts;
}

u64 checked_add(u64 a, u64 b, std::string_view what) {
    u64 sum = 0;
    if (__builtin_add_overflow(a, b, &sum)) refuse("{} does not fit in 64 bits", what);
    return sum;
}

u64 checked_multiply(u64 a, u64 b, std::string_view what) {
    u64 product = 0;
    if (__builtin_mul_overflow(a, b, &product)) refuse("{} does not fit in 64 bits", what);
    return product;
}

double fraction(u64 part, u64 whole) {
    return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

std::string bytes_text(u64 bytes) {
    for (size_t power = SIZE_PREFIXES.size(); power > 0; power--) {
        const u64 unit = u64{1} << (10 * power);
        if (bytes < unit) continue;
        return fmt::format("{} bytes ({:.4g} {}iB)", bytes, fraction(bytes, unit),
                           SIZE_PREFIXES[power - 1]);
    }
    return counted(bytes, "byte");
}

std::string short_text(u64 bytes) {
    std::string suffix;
    for (const char prefix : SIZE_PREFIXES) {
        if (bytes == 0 || bytes % 1024 != 0) break;
        bytes /= 1024;
        suffix = prefix;
    }
    return std::to_string(bytes) + suffix;
}

std::string time_text(double nanoseconds) {
    for (const TimeUnit& unit : TIME_UNITS) {
        if (nanoseconds < unit.nanoseconds) continue;
        return fmt::format("{:g} {}", nanoseconds / unit.nanoseconds, unit.name);
    }
    return fmt::format("{:g} ns", nanoseconds);
}

std::string counted(u64 count, std::string_view one, std::string_view many) {
    if (count == 1) return fmt::format("1 {}", one);
    return many.empty() ? fmt::format("{} {}s", count, one) : fmt::format("{} {}", count, many);
}

}  // namespace model
