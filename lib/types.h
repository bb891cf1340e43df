// Short names for the fixed-width integers, and the sizes and times that everything counts in.
#pragma once

#include <cstddef>
#include <cstdint>

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i32 = std::int32_t;
using i64 = std::int64_t;
using std::size_t;

constexpr u32 KiB = 1024;
constexpr u32 MiB = 1024 * KiB;

using Nanoseconds = u64;
constexpr Nanoseconds MICROSECOND = 1000;
constexpr Nanoseconds MILLISECOND = 1000 * MICROSECOND;
constexpr Nanoseconds SECOND = 1000 * MILLISECOND;

// A base for objects whose address is their identity.
class NonCopyable {
public:
    constexpr NonCopyable() = default;
    NonCopyable(const NonCopyable&) = delete;
    NonCopyable& operator=(const NonCopyable&) = delete;
};
