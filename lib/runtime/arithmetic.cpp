// The arithmetic for which the compiler calls a function. It passes their arguments in registers,
// as it does to the rest of the kernel, so the ones in libgcc would not do.
#include "lib/types.h"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the compiler's names
extern "C" {

u64 __udivmoddi4(u64 dividend, u64 divisor, u64* remainder) {
    u64 quotient = 0;
    if (divisor >> 32 == 0) {
        // Long division with two 32-bit digits. The CPU does the second step in one instruction.
        const u32 small = divisor;
        const u32 high = dividend >> 32;
        u32 low = dividend;
        u32 rest = high % small;
        asm("divl %2" : "+a"(low), "+d"(rest) : "rm"(small));
        quotient = u64{high / small} << 32 | low;
        dividend = rest;
    } else {
        for (int bit = __builtin_clz(divisor >> 32); bit >= 0; bit--) {
            if (dividend < divisor << bit) continue;
            dividend -= divisor << bit;
            quotient |= u64{1} << bit;
        }
    }
    if (remainder != nullptr) *remainder = dividend;
    return quotient;
}

u64 __udivdi3(u64 dividend, u64 divisor) { return __udivmoddi4(dividend, divisor, nullptr); }

u64 __umoddi3(u64 dividend, u64 divisor) {
    u64 remainder = 0;
    __udivmoddi4(dividend, divisor, &remainder);
    return remainder;
}

i64 __divdi3(i64 dividend, i64 divisor) {
    const auto magnitude = [](i64 number) {
        return number < 0 ? -static_cast<u64>(number) : number;
    };
    const u64 quotient = __udivdi3(magnitude(dividend), magnitude(divisor));
    return static_cast<i64>((dividend < 0) == (divisor < 0) ? quotient : -quotient);
}

i64 __moddi3(i64 dividend, i64 divisor) { return dividend - __divdi3(dividend, divisor) * divisor; }

i64 __divmoddi4(i64 dividend, i64 divisor, i64* remainder) {
    *remainder = __moddi3(dividend, divisor);
    return __divdi3(dividend, divisor);
}

int __ctzdi2(u64 bits) {
    const u32 low = bits;
    return low != 0 ? __builtin_ctz(low) : 32 + __builtin_ctz(bits >> 32);
}

// The number of ones. Each step adds up neighbouring fields of twice the width.
int __popcountsi2(u32 bits) {
    bits = (bits & 0x55555555) + (bits >> 1 & 0x55555555);
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
    bits = (bits & 0x0F0F0F0F) + (bits >> 4 & 0x0F0F0F0F);
    return static_cast<int>(bits % 255);
}

int __popcountdi2(u64 bits) { return __popcountsi2(bits) + __popcountsi2(bits >> 32); }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
