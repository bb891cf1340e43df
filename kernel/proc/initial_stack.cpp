#include "kernel/proc/initial_stack.h"

#include <algorithm>

#include "arch/x86/registers.h"
#include "arch/x86/vdso.h"
#include "kernel/drivers/random.h"
#include "kernel/proc/elf.h"
#include "lib/runtime/string.h"

namespace proc {
namespace {

// Linux's limits: for one string, and for all of them with their pointers.
constexpr u32 MAX_STRING_BYTES = 128 * KiB;
u32 room_for_strings(const vm::Limits& limits) {
    return std::clamp(limits.stack / 4, 128 * KiB, 6 * MiB);
}

constexpr char PLATFORM[] = "i686";
constexpr u32 RANDOM_BYTES = 16;

// Writes upwards through a range of an address space that is not loaded. It gathers bytes first, so
// that no page is pinned while another is being faulted in.
class Writer {
public:
    Writer(vm::AddressSpace& space, VirtRange range) : space_(space), room_(range) {}

    VirtAddr position() const { return room_.start + held_; }

    Result<void> write(const void* data, size_t bytes) {
        // Strings in shared memory can grow after they were measured.
        if (bytes > room_.end - position()) return Error::ArgumentsTooLong;
        for (size_t done = 0; done < bytes;) {
            const size_t step = std::min(
                {bytes - done, sizeof buffer_ - held_, size_t{PAGE_BYTES - position().offset()}});
            memcpy(buffer_ + held_, static_cast<const u8*>(data) + done, step);
            held_ += step;
            done += step;
            if (held_ == sizeof buffer_ || position().offset() == 0) TRY(flush());
        }
        return {};
    }
    Result<void> write(u32 word) { return write(&word, sizeof word); }
    Result<void> write(std::string_view text) {
        TRY(write(text.data(), text.size()));
        return write("", 1);
    }

    Result<void> flush() {
        if (held_ == 0) return {};
        const vm::Pin page = TRY(space_.pin_page(room_.start, vm::Access::Write));
        memcpy(page->data() + room_.start.offset(), buffer_, held_);
        page->dirty = true;
        room_.start += std::exchange(held_, 0);
        return {};
    }

private:
    vm::AddressSpace& space_;
    VirtRange room_;
    size_t held_ = 0;
    u8 buffer_[256];
};

// Reads a string of the running process, and passes it on to `to` unless that is null. Returns its
// size with the final zero.
Result<u32> pass_string(VirtAddr from, Writer* to) {
    char piece[64];
    for (u32 size = 0; size < MAX_STRING_BYTES;) {
        // The next page may be unmapped, so stop at the end of this one.
        const VirtAddr address = from + size;
        u32 bytes = std::min<u32>(sizeof piece, PAGE_BYTES - address.offset());
        TRY(vm::copy_from_user(piece, address, bytes));
        const auto* zero = static_cast<const char*>(memchr(piece, 0, bytes));
        if (zero != nullptr) bytes = zero + 1 - piece;
        if (to != nullptr) TRY(to->write(piece, bytes));
        size += bytes;
        if (zero != nullptr && size <= MAX_STRING_BYTES) return size;
    }
    return Error::ArgumentsTooLong;
}

struct Size {
    u32 count = 0;
    u32 bytes = 0;

    u32 with_pointers() const { return bytes + count * sizeof(u32); }
};

Result<Size> measure(const Strings& strings, u32 room) {
    Size size{strings.first.size()};
    for (const std::string_view text : strings.first) size.bytes += text.size() + 1;
    for (VirtAddr slot = strings.rest; slot.value != 0; slot += sizeof(u32)) {
        const VirtAddr text = TRY(vm::read_user<VirtAddr>(slot));
        if (text.value == 0) break;
        size.count++;
        size.bytes += TRY(pass_string(text, nullptr));
        if (size.with_pointers() > room) return Error::ArgumentsTooLong;
        yield_if_due();
    }
    if (size.with_pointers() > room) return Error::ArgumentsTooLong;
    return size;
}

// Returns where the strings went.
Result<VirtRange> copy(const Strings& strings, u32 count, Writer& pointers, Writer& texts) {
    const VirtAddr start = texts.position();
    for (u32 i = 0; i < count; i++) {
        TRY(pointers.write(texts.position().value));
        if (i < strings.first.size()) {
            TRY(texts.write(strings.first[i]));
        } else {
            const VirtAddr slot = strings.rest + (i - strings.first.size()) * sizeof(u32);
            const VirtAddr text = TRY(vm::read_user<VirtAddr>(slot));
            TRY(pass_string(text, &texts));
            yield_if_due();
        }
    }
    TRY(pointers.write(u32{0}));
    return VirtRange{start, texts.position()};
}

constexpr u32 AUXILIARY_PAIRS = 20;

Result<void> write_auxiliary_vector(const StackContents& contents, Writer& words, Writer& texts) {
    const VirtAddr random = texts.position();
    u8 random_bytes[RANDOM_BYTES];
    drivers::fill_random(random_bytes, sizeof random_bytes);
    TRY(texts.write(random_bytes, sizeof random_bytes));
    const VirtAddr platform = texts.position();
    TRY(texts.write(PLATFORM));
    const VirtAddr path = texts.position();
    TRY(texts.write(contents.path));

    const u32 pairs[AUXILIARY_PAIRS][2] = {
        {32, arch::vdso_address(vdso_system_call).value},  // AT_SYSINFO
        {33, arch::vdso_address(vdso_start).value},        // AT_SYSINFO_EHDR
        {16, arch::cpu_features},                          // AT_HWCAP
        {6, PAGE_BYTES},                                   // AT_PAGESZ
        {17, 100},                                         // AT_CLKTCK
        {3, contents.header_table.value},                  // AT_PHDR
        {4, elf::TABLE_ENTRY_BYTES},                       // AT_PHENT
        {5, contents.header_count},                        // AT_PHNUM
        {7, contents.interpreter_base.value},              // AT_BASE
        {8, 0},                                            // AT_FLAGS
        {9, contents.entry.value},                         // AT_ENTRY
        {11, 0},                                           // AT_UID
        {12, 0},                                           // AT_EUID
        {13, 0},                                           // AT_GID
        {14, 0},                                           // AT_EGID
        {23, 0},                                           // AT_SECURE
        {25, random.value},                                // AT_RANDOM
        {31, path.value},                                  // AT_EXECFN
        {15, platform.value},                              // AT_PLATFORM
        {0, 0},
    };
    return words.write(pairs, sizeof pairs);
}

}  // namespace

Result<void> build_stack(vm::AddressSpace& space, const StackContents& contents,
                         Process::Layout& layout) {
    const u32 room = room_for_strings(space.limits);
    const Size arguments = TRY(measure(contents.arguments, room));
    const Size environment = TRY(measure(contents.environment, room - arguments.with_pointers()));

    const u32 text_bytes = arguments.bytes + environment.bytes + RANDOM_BYTES + sizeof PLATFORM +
                           contents.path.size() + 1;
    const u32 word_count = 1 + arguments.count + 1 + environment.count + 1 + 2 * AUXILIARY_PAIRS;
    // One null word stays at the very top, as on Linux.
    const VirtAddr text_start = arch::USER_END - sizeof(u32) - text_bytes;
    layout.stack_start = VirtAddr((text_start.value - word_count * sizeof(u32)) & ~15U);
    if (arch::USER_END - layout.stack_start.page() > std::max(space.limits.stack, PAGE_BYTES)) {
        return Error::ArgumentsTooLong;
    }

    Writer words(space, {layout.stack_start, text_start});
    Writer texts(space, {text_start, text_start + text_bytes});
    TRY(words.write(arguments.count));
    layout.arguments = TRY(copy(contents.arguments, arguments.count, words, texts));
    layout.environment = TRY(copy(contents.environment, environment.count, words, texts));
    TRY(write_auxiliary_vector(contents, words, texts));
    TRY(words.flush());
    return texts.flush();
}

}  // namespace proc
