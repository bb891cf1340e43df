#include "kernel/fs/context.h"

#include <algorithm>
#include <bit>

#include "kernel/fs/mount.h"

namespace fs {
namespace {

constexpr u32 FIRST_CAPACITY = 16;

}  // namespace

Result<void> Context::grow(u32 capacity) {
    if (capacity <= capacity_) return {};
    capacity = std::bit_ceil(std::max(capacity, FIRST_CAPACITY));
    auto** larger = static_cast<File**>(heap_allocate(capacity * sizeof(void*)));
    if (larger == nullptr) return Error::NoMemory;
    for (u32 index = 0; index < capacity; index++)
        larger[index] = index < capacity_ ? files_[index] : nullptr;
    if (files_ != nullptr) heap_free(static_cast<void*>(files_));
    files_ = larger;
    capacity_ = capacity;
    return {};
}

Result<void> Context::copy_from(const Context& parent) {
    TRY(grow(parent.capacity_));
    for (u32 index = 0; index < parent.capacity_; index++) {
        files_[index] = parent.files_[index];
        if (files_[index] == nullptr) continue;
        files_[index]->retain();
        set_close_on_exec(index, parent.closes_on_exec(index));
    }
    directory_ = parent.directory_;
    umask = parent.umask;
    limit = parent.limit;
    return {};
}

void Context::close_for_exec() {
    for (u32 index = 0; index < capacity_; index++) {
        if (files_[index] != nullptr && closes_on_exec(index)) (void)close(index);
    }
}

void Context::clear() {
    for (u32 index = 0; index < capacity_; index++) {
        if (files_[index] != nullptr) (void)close(index);
    }
    if (files_ != nullptr) heap_free(static_cast<void*>(files_));
    files_ = nullptr;
    capacity_ = 0;
    directory_ = {};
}

Result<int> Context::next_free(u32 lowest) {
    while (find(lowest) != nullptr) lowest++;
    if (lowest >= std::min(limit, MAX_DESCRIPTORS)) return Error::TooManyFiles;
    TRY(grow(lowest + 1));
    return static_cast<int>(lowest);
}

Result<int> Context::add(const Ref<File>& file, bool close_on_exec, u32 lowest) {
    const int descriptor = TRY(next_free(lowest));
    TRY(replace(descriptor, file, close_on_exec));
    return descriptor;
}

Result<void> Context::replace(int descriptor, const Ref<File>& file, bool close_on_exec) {
    if (static_cast<u32>(descriptor) >= std::min(limit, MAX_DESCRIPTORS))
        return Error::BadDescriptor;
    TRY(grow(descriptor + 1));
    file->retain();
    File* old = std::exchange(files_[descriptor], file.get());
    set_close_on_exec(descriptor, close_on_exec);
    if (old != nullptr) old->release();
    return {};
}

Result<void> Context::close(int descriptor) {
    File* file = TRY(get(descriptor));
    files_[descriptor] = nullptr;
    file->release();
    return {};
}

bool Context::closes_on_exec(int descriptor) const {
    return (close_on_exec_[descriptor / 32] >> (descriptor % 32) & 1) != 0;
}

void Context::set_close_on_exec(int descriptor, bool close) {
    u32& word = close_on_exec_[descriptor / 32];
    const u32 bit = 1U << (descriptor % 32);
    word = close ? word | bit : word & ~bit;
}

Inode& Context::directory() const { return directory_ ? *directory_ : root_directory(); }

}  // namespace fs
