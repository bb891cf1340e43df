// The stack that a program starts with (System V ABI for i386, "Process Initialization"):
//
//   0xC0000000 | the program's path, "i686", 16 random bytes
//              | the environment's strings
//              | the arguments' strings
//              | the auxiliary vector: pairs of key and value, ending in 0
//              | pointers to the environment's strings, then null
//              | pointers to the arguments' strings, then null
//   ESP -----> | the number of arguments
#pragma once

#include <span>
#include <string_view>

#include "kernel/proc/process.h"

namespace proc {

// A list of strings: first some of the kernel's, then those of an array in the running process.
struct Strings {
    std::span<const std::string_view> first;
    VirtAddr rest;  // null for none
};

// What the C library and the dynamic linker need to be told.
struct StackContents {
    std::string_view path;
    Strings arguments;
    Strings environment;
    VirtAddr entry;
    VirtAddr header_table;
    u32 header_count = 0;
    VirtAddr interpreter_base;
};

// Writes the stack of `space`, which is not the loaded one, and notes in `layout` where its parts
// are. The strings go straight into pageable memory, so the kernel never holds them all. May sleep.
Result<void> build_stack(vm::AddressSpace& space, const StackContents& contents,
                         Process::Layout& layout);

}  // namespace proc
