#include "kernel/proc/elf.h"

#include "lib/address.h"

namespace proc::elf {
namespace {

struct Header {
    enum Type : u16 { OBJECT = 1, EXECUTABLE = 2, SHARED = 3 };
    static constexpr u16 INTEL_386 = 3;

    u8 magic[4];
    u8 word_size;   // 1 for 32 bits, 2 for 64
    u8 byte_order;  // 1 for little-endian
    u8 unused[10];
    u16 type;
    u16 machine;
    u32 version;
    u32 entry;
    u32 table_offset;
    u32 section_table_offset;
    u32 flags;
    u16 header_bytes;
    u16 entry_bytes;
    u16 table_entries;
    u16 sections[3];
};
static_assert(sizeof(Header) == HEADER_BYTES);

struct TableEntry {
    enum Type : u32 { LOAD = 1, INTERPRETER = 3 };
    enum Rights : u32 { EXECUTE = 1, WRITE = 2, READ = 4 };

    u32 type;
    u32 offset;
    u32 address;
    u32 physical_address;
    u32 file_bytes;
    u32 memory_bytes;
    u32 rights;
    u32 alignment;
};
static_assert(sizeof(TableEntry) == TABLE_ENTRY_BYTES);

constexpr Flaw CUT_SHORT = "the ELF file is cut short";

// The bytes need not be aligned.
template <typename T>
T read(const u8* bytes) {
    T value;
    __builtin_memcpy(&value, bytes, sizeof value);
    return value;
}

Flaw add_segment(const TableEntry& entry, u64 file_size, Image& image) {
    if (entry.file_bytes > entry.memory_bytes) return "an ELF segment is larger than its memory";
    if (entry.memory_bytes == 0) return nullptr;
    if (entry.file_bytes != 0) {
        if (u64{entry.offset} + entry.file_bytes > file_size) return CUT_SHORT;
        if ((entry.offset - entry.address) % PAGE_BYTES != 0) {
            return "an ELF segment's address and file offset are not aligned alike";
        }
    }
    if (u64{entry.address} + entry.memory_bytes > u32{0} - PAGE_BYTES) {
        return "an ELF segment runs past the end of memory";
    }
    if (image.segment_count > 0 && entry.address < image.segments().back().end()) {
        return "the ELF segments overlap or are out of order";
    }
    if (image.segment_count == MAX_SEGMENTS) return "the ELF file has too many segments";

    image.loadable[image.segment_count++] = {entry.address,
                                             entry.memory_bytes,
                                             entry.offset,
                                             entry.file_bytes,
                                             (entry.rights & TableEntry::READ) != 0,
                                             (entry.rights & TableEntry::WRITE) != 0,
                                             (entry.rights & TableEntry::EXECUTE) != 0};
    if (image.table_offset >= entry.offset &&
        image.table_offset - entry.offset < entry.file_bytes) {
        image.table_address = entry.address + (image.table_offset - entry.offset);
    }
    return nullptr;
}

Flaw set_interpreter(const TableEntry& entry, u64 file_size, Image& image) {
    if (u64{entry.offset} + entry.file_bytes > file_size) return CUT_SHORT;
    if (entry.file_bytes < 2 || entry.file_bytes > MAX_INTERPRETER_BYTES) {
        return "the path of its ELF interpreter is empty or too long";
    }
    image.interpreter_offset = entry.offset;
    image.interpreter_bytes = entry.file_bytes;
    return nullptr;
}

}  // namespace

bool has_magic(std::span<const u8> start) {
    return start.size() >= 4 && __builtin_memcmp(start.data(), "\177ELF", 4) == 0;
}

Flaw read_header(std::span<const u8> start, u64 file_size, Image& image) {
    if (!has_magic(start)) return "it is not an ELF file";
    if (start.size() < HEADER_BYTES) return CUT_SHORT;
    const auto header = read<Header>(start.data());
    if (header.word_size == 2) {
        return "it is a 64-bit program, and this is a 32-bit kernel (build it with "
               "i686-linux-gnu-gcc)";
    }
    if (header.word_size != 1) return "the ELF header is damaged";
    if (header.byte_order != 1 || header.machine != Header::INTEL_386) {
        return "it is for another processor than the i386";
    }
    if (header.type == Header::OBJECT) return "it is an object file that has not been linked";
    if (header.type != Header::EXECUTABLE && header.type != Header::SHARED) {
        return "it is an ELF file, but not a program";
    }
    if (header.entry_bytes != TABLE_ENTRY_BYTES || header.table_entries == 0 ||
        header.table_entries > MAX_TABLE_ENTRIES) {
        return "the ELF program header table is damaged";
    }
    if (u64{header.table_offset} + header.table_entries * TABLE_ENTRY_BYTES > file_size) {
        return CUT_SHORT;
    }
    image = {.relocatable = header.type == Header::SHARED,
             .entry = header.entry,
             .table_offset = header.table_offset,
             .table_entries = header.table_entries};
    return nullptr;
}

Flaw read_table(std::span<const u8> table, u64 file_size, Image& image) {
    if (table.size() < image.table_entries * TABLE_ENTRY_BYTES) return CUT_SHORT;
    for (size_t i = 0; i < image.table_entries; i++) {
        const auto entry = read<TableEntry>(&table[i * TABLE_ENTRY_BYTES]);
        Flaw flaw = nullptr;
        if (entry.type == TableEntry::LOAD) flaw = add_segment(entry, file_size, image);
        if (entry.type == TableEntry::INTERPRETER) flaw = set_interpreter(entry, file_size, image);
        if (flaw != nullptr) return flaw;
    }
    for (const Segment& segment : image.segments()) {
        if (segment.address <= image.entry && image.entry < segment.end()) return nullptr;
    }
    return "the ELF entry point is in none of its segments";
}

}  // namespace proc::elf
