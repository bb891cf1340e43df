// What the GDB commands in tools/gdb/ need from the compiler.
#pragma once

// Marks a function at which `vm break` stops. However the kernel is optimized, the function stays
// whole, under its own name, and gets its arguments in the usual way. Its body may be anything.
#ifdef __clang__
#define DEBUGGER_STOP [[gnu::noinline, gnu::used]]
#else
#define DEBUGGER_STOP [[gnu::noipa, gnu::used]]
#endif
