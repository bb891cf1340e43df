// Virtual and physical addresses are different types, so one cannot be passed for the other.
#pragma once

#include <compare>

#include "lib/types.h"

constexpr u32 PAGE_SHIFT = 12;
constexpr u32 PAGE_BYTES = 1U << PAGE_SHIFT;

// The number of pages needed to hold `bytes`.
constexpr u32 pages_for(u64 bytes) {
    return static_cast<u32>((bytes + PAGE_BYTES - 1) >> PAGE_SHIFT);
}

template <typename Space>
struct Address {
    u32 value = 0;

    constexpr Address() = default;
    constexpr explicit Address(u32 number) : value(number) {}
    static constexpr Address of_page(u32 number) { return Address(number << PAGE_SHIFT); }

    constexpr u32 page_number() const { return value >> PAGE_SHIFT; }
    constexpr u32 offset() const { return value % PAGE_BYTES; }
    constexpr Address page() const { return Address(value - offset()); }
    constexpr Address rounded_up() const { return (*this + (PAGE_BYTES - 1)).page(); }

    constexpr Address operator+(u32 bytes) const { return Address(value + bytes); }
    constexpr Address operator-(u32 bytes) const { return Address(value - bytes); }
    constexpr u32 operator-(Address other) const { return value - other.value; }
    constexpr Address& operator+=(u32 bytes) { return *this = *this + bytes; }
    constexpr auto operator<=>(const Address&) const = default;
};

using VirtAddr = Address<struct Virtual>;
using PhysAddr = Address<struct Physical>;

// The addresses from `start` up to, but not including, `end`.
template <typename Addr>
struct Range {
    Addr start;
    Addr end;

    constexpr u32 bytes() const { return end - start; }
    constexpr u32 pages() const { return bytes() >> PAGE_SHIFT; }
    constexpr bool empty() const { return start >= end; }
    constexpr bool contains(Addr address) const { return start <= address && address < end; }
    constexpr Range clipped_to(Range other) const {
        return {start > other.start ? start : other.start, end < other.end ? end : other.end};
    }
};

using VirtRange = Range<VirtAddr>;
using PhysRange = Range<PhysAddr>;
