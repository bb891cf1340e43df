// libFuzzer target: any file is refused, or gives an image that keeps the promises in elf.h.
#include "kernel/proc/elf.h"

#include <algorithm>
#include <cstdlib>

#include "lib/address.h"

namespace {

void require(bool condition) {
    if (!condition) std::abort();
}

void check(const proc::elf::Image& image, u64 file_size) {
    require(!image.segments().empty() && image.segment_count <= proc::elf::MAX_SEGMENTS);
    u64 previous_end = 0;
    bool holds_entry = false;
    for (const proc::elf::Segment& segment : image.segments()) {
        const u64 end = u64{segment.address} + segment.memory_bytes;
        require(previous_end <= segment.address && segment.address < end);
        require(end + PAGE_BYTES <= u64{1} << 32 && segment.file_bytes <= segment.memory_bytes);
        if (segment.file_bytes != 0) {
            require(u64{segment.offset} + segment.file_bytes <= file_size);
            require(segment.offset % PAGE_BYTES == segment.address % PAGE_BYTES);
        }
        holds_entry |= segment.address <= image.entry && image.entry < end;
        previous_end = end;
    }
    require(holds_entry && image.interpreter_bytes <= proc::elf::MAX_INTERPRETER_BYTES);
    require(u64{image.interpreter_offset} + image.interpreter_bytes <= file_size);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const u8* data, size_t size) {
    const std::span<const u8> file(data, size);
    const auto part = [&](size_t offset, size_t bytes) {
        offset = std::min(offset, size);
        return file.subspan(offset, std::min(bytes, size - offset));
    };
    // Only headers are read, so the input also stands for the start of a much longer file.
    for (const u64 file_size : {u64{size}, u64{size} << 20}) {
        proc::elf::Image image;
        if (read_header(part(0, proc::elf::HEADER_BYTES), file_size, image) != nullptr) continue;
        const size_t table_bytes = size_t{image.table_entries} * proc::elf::TABLE_ENTRY_BYTES;
        if (read_table(part(image.table_offset, table_bytes), file_size, image) != nullptr)
            continue;
        check(image, file_size);
    }
    return 0;
}
