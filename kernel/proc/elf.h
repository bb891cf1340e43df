// Reads an ELF file's headers (System V ABI, chapters 4 and 5). These are pure functions of bytes
// that nobody has checked, and they need nothing of the kernel.
#pragma once

#include <span>

#include "lib/types.h"

namespace proc::elf {

constexpr u32 HEADER_BYTES = 52;
constexpr u32 TABLE_ENTRY_BYTES = 32;
constexpr u32 MAX_TABLE_ENTRIES = 64;
constexpr u32 MAX_SEGMENTS = 16;
constexpr u32 MAX_INTERPRETER_BYTES = 256;

// A part of the file that is to be mapped. Memory beyond `file_bytes` starts as zeros.
struct Segment {
    u32 address;
    u32 memory_bytes;
    u32 offset;
    u32 file_bytes;
    bool read, write, execute;

    u32 end() const { return address + memory_bytes; }
};

struct Image {
    std::span<const Segment> segments() const { return {loadable, segment_count}; }

    // From the header.
    bool relocatable = false;  // it runs at any address: a PIE or a shared library
    u32 entry = 0;
    u32 table_offset = 0;  // of the program header table
    u32 table_entries = 0;

    // From that table. The segments are not empty, are in rising order, do not overlap, lie inside
    // the file, and end at least a page below 4 GiB.
    Segment loadable[MAX_SEGMENTS] = {};
    u32 segment_count = 0;
    u32 table_address = 0;  // zero if no segment holds it
    // Where the dynamic linker's path is in the file. No bytes if the program is static.
    u32 interpreter_offset = 0;
    u32 interpreter_bytes = 0;
};

// Null, or what is wrong with the file, in words that can follow "cannot run FILE: ".
using Flaw = const char*;

bool has_magic(std::span<const u8> start);

// `start` is the first HEADER_BYTES of the file, or all of a shorter one.
Flaw read_header(std::span<const u8> start, u64 file_size, Image& image);

// Call after read_header(). `table` holds the entries that the header spoke of.
Flaw read_table(std::span<const u8> table, u64 file_size, Image& image);

}  // namespace proc::elf
