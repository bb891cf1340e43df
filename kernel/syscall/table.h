// The link between a system call's number and its function.
#pragma once

#include <array>
#include <type_traits>
#include <utility>

#include "arch/x86/trap.h"
#include "kernel/syscall/call.h"
#include "kernel/syscall/octavo_abi.h"

namespace sys {

// Takes a call's arguments from the registers, and returns its result or minus an errno value.
using Handler = u32 (*)(const arch::TrapFrame&);

// Whether an interrupted call starts again after a handler has run. SA_RESTART is what asks.
enum class Restart : u8 { IfAsked, Never, Always };

struct Call {
    Handler handler = nullptr;
    Restart restart = Restart::IfAsked;
};

// The calls that have Linux's numbers are below this.
constexpr u32 CALL_NUMBERS = 452;

// Linux's calls are found by number. Octavo's own comes next, and then one that fails with ENOSYS.
using CallTable = std::array<Call, CALL_NUMBERS + 2>;
extern const CallTable CALLS;

constexpr u32 slot_of(u32 number) {
    if (number < CALL_NUMBERS) return number;
    return number == OCTAVO_CALL ? CALL_NUMBERS : CALL_NUMBERS + 1;
}

// The rest of this file makes a Handler out of a plain function.

inline u32 to_register(u32 value) { return value; }
inline u32 to_register(VirtAddr address) { return address.value; }
inline u32 to_register(Error error) { return -errno_of(error); }

template <typename T>
u32 to_register(const Result<T>& result) {
    if (!result.ok()) return to_register(result.error());
    if constexpr (std::is_void_v<T>) {
        return 0;
    } else {
        return to_register(result.value());
    }
}

template <auto Function, typename Returned, typename... Arguments, size_t... Index>
u32 call_with(const arch::TrapFrame& frame, Returned (* /*type*/)(Arguments...),
              std::index_sequence<Index...> /*positions*/) {
    using Frame = arch::TrapFrame;
    [[maybe_unused]] constexpr u32 Frame::*REGISTERS[] = {&Frame::ebx, &Frame::ecx, &Frame::edx,
                                                          &Frame::esi, &Frame::edi, &Frame::ebp};
    static_assert(((sizeof(Arguments) <= sizeof(u32)) && ...));
    if constexpr (std::is_void_v<Returned>) {
        Function(static_cast<Arguments>(frame.*REGISTERS[Index])...);
        return 0;
    } else {
        return to_register(Function(static_cast<Arguments>(frame.*REGISTERS[Index])...));
    }
}

template <typename Returned, typename... Arguments>
constexpr auto positions_of(Returned (* /*type*/)(Arguments...)) {
    return std::index_sequence_for<Arguments...>();
}

template <auto Function>
u32 call(const arch::TrapFrame& frame) {
    return call_with<Function>(frame, Function, positions_of(Function));
}

}  // namespace sys
