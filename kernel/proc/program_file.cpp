#include "kernel/proc/program_file.h"

#include "kernel/fs/path.h"
#include "lib/runtime/string.h"

namespace proc {
namespace {

using Where = vm::MapRequest::Where;

// The last page of a segment's data goes on with whatever is next in the file, where the program
// expects the first of its zeroed variables. This is the one page of a program that exec touches.
Result<void> clear_rest_of_page(vm::AddressSpace& space, VirtAddr from) {
    const vm::Pin page = TRY(space.pin_page(from, vm::Access::Write));
    memset(page->data() + from.offset(), 0, PAGE_BYTES - from.offset());
    page->dirty = true;
    return {};
}

}  // namespace

Result<void> ProgramFile::open(fs::Inode& directory, std::string_view path) {
    path_ = path;
    file_ = TRY(fs::open_program(directory, path));
    contents_ = TRY(file_->memory_object());
    return {};
}

Result<std::span<const u8>> ProgramFile::read(u32 offset, std::span<u8> to) const {
    const size_t bytes = TRY(contents_->read(offset, vm::Buffer::kernel(to.data(), to.size())));
    return std::span<const u8>(to.data(), bytes);
}

Error ProgramFile::refuse(elf::Flaw flaw) const {
    klog("Cannot run %.*s: %s.", static_cast<int>(path_.size()), path_.data(), flaw);
    return Error::BadExecutable;
}

Result<void> ProgramFile::read_headers() {
    u8 header[elf::HEADER_BYTES];
    elf::Flaw flaw = elf::read_header(TRY(read(0, header)), contents_->size(), image_);
    if (flaw != nullptr) return refuse(flaw);

    const size_t table_bytes = image_.table_entries * elf::TABLE_ENTRY_BYTES;
    const Owned<u8> table(static_cast<u8*>(heap_allocate(table_bytes)));
    if (!table) return Error::NoMemory;
    flaw = elf::read_table(TRY(read(image_.table_offset, {table.get(), table_bytes})),
                           contents_->size(), image_);
    if (flaw != nullptr) return refuse(flaw);
    return {};
}

Result<std::string_view> ProgramFile::read_interpreter(
    std::span<u8, elf::MAX_INTERPRETER_BYTES> room) const {
    if (image_.interpreter_bytes == 0) return std::string_view();
    const auto path = TRY(read(image_.interpreter_offset, room.first(image_.interpreter_bytes)));
    if (path.empty() || path.front() == '\0' || path.back() != '\0') {
        return refuse("the path of its ELF interpreter is damaged");
    }
    return std::string_view(reinterpret_cast<const char*>(path.data()));
}

Result<void> ProgramFile::map_into(vm::AddressSpace& space, VirtAddr preferred) {
    const VirtRange span{VirtAddr(image_.segments().front().address).page(),
                         VirtAddr(image_.segments().back().end()).rounded_up()};
    if (image_.relocatable) {
        // Let mmap find a gap that would hold all the segments.
        const VirtAddr start = TRY(space.map({.address = preferred, .bytes = span.bytes()}));
        TRY(space.unmap({start, start + span.bytes()}));
        shift_ = start - span.start;
    } else if (span.start < vm::USER_START || span.end > arch::USER_END ||
               !space.regions().is_free(span)) {
        return refuse("its ELF segments lie at addresses that a program cannot have");
    }
    for (const elf::Segment& segment : image_.segments()) TRY(map_segment(space, segment));
    return {};
}

Result<void> ProgramFile::map_segment(vm::AddressSpace& space, const elf::Segment& segment) const {
    const vm::Protection protection{segment.read, segment.write, segment.execute};
    const VirtAddr start = relocated(segment.address).page();
    const VirtAddr file_end = relocated(segment.address + segment.file_bytes);
    const VirtAddr zeros = segment.file_bytes == 0 ? start : file_end.rounded_up();
    const VirtAddr end = relocated(segment.end()).rounded_up();

    if (start < zeros) {
        const bool ends_in_zeros = segment.memory_bytes > segment.file_bytes && file_end != zeros;
        vm::MapRequest request{start,        zeros - start, Where::Replacing,
                               {protection}, contents_,     segment.offset / PAGE_BYTES};
        request.traits.protection.write |= ends_in_zeros;
        TRY(space.map(request));
        if (ends_in_zeros) TRY(clear_rest_of_page(space, file_end));
        if (ends_in_zeros && !protection.write) TRY(space.protect({start, zeros}, protection));
    }
    if (zeros < end) TRY(space.map({zeros, end - zeros, Where::Replacing, {protection}}));
    return {};
}

}  // namespace proc
