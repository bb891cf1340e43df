// How to write a system call.
//
// A call is a plain function in namespace sys, declared in its area's header and listed in
// table.cpp. It takes up to six arguments of type int, u32 or VirtAddr, one for each register, so
// a 64-bit argument comes as two halves. It returns void, an integer, a VirtAddr, or a Result of
// one of those. An Error becomes an errno value (errno.cpp).
//
//   Result<size_t> read(int descriptor, VirtAddr buffer, u32 size);
//
// A call that a signal cuts short returns Error::Interrupted. If no handler runs, the call starts
// again. If one does, the program sees EINTR, unless the handler has SA_RESTART and the call has no
// deadline. The call's line in the table may overrule SA_RESTART either way.
#pragma once

#include "lib/address.h"
#include "lib/result.h"

namespace sys {

int errno_of(Error error);

// When a call that may wait for `duration` is to give up. If the call is starting again after a
// signal, this is the time that it was given at first.
Nanoseconds call_deadline(Nanoseconds duration);
// The same for a call that is told when to give up.
Nanoseconds call_deadline_at(Nanoseconds time);

// A time in a program's memory comes in three forms.
enum class TimeFormat : u8 { Timeval, Timespec, Timespec64 };

// Invalid if it is negative or its fraction is out of range. One that is too long to count in
// nanoseconds becomes the longest that is not. May sleep.
Result<Nanoseconds> read_time(VirtAddr from, TimeFormat format);
Result<void> write_time(VirtAddr to, TimeFormat format, Nanoseconds time);

// For ppoll and pselect: blocks the signals in the program's sigset_t until the call returns. A
// null `set` changes nothing. May sleep.
Result<void> block_during_call(VirtAddr set, u32 set_bytes);

}  // namespace sys
