// A process's view of files: its descriptors, its working directory and its umask.
#pragma once

#include "kernel/fs/file.h"

namespace fs {

// A new one has no descriptors and works in "/". Whatever closes a file may sleep.
class Context : NonCopyable {
public:
    static constexpr u32 MAX_DESCRIPTORS = 1024;

    Context() = default;
    ~Context() { clear(); }

    // For fork: makes this empty context a copy of `parent`. Never sleeps.
    Result<void> copy_from(const Context& parent);
    // For exec: closes the descriptors that are marked close-on-exec.
    void close_for_exec();
    // For exit: closes everything and leaves the working directory.
    void clear();

    // Null if the descriptor is not open.
    File* find(int descriptor) const {
        return static_cast<u32>(descriptor) < capacity_ ? files_[descriptor] : nullptr;
    }
    // BadDescriptor if it is not open. Only its own process closes a descriptor, so the file
    // outlasts the system call.
    Result<File*> get(int descriptor) const {
        File* file = find(descriptor);
        if (file == nullptr) return Error::BadDescriptor;
        return file;
    }
    // Every open descriptor is below this.
    u32 capacity() const { return capacity_; }

    // The lowest free descriptor from `lowest` up, with room made for it. Never sleeps.
    Result<int> next_free(u32 lowest = 0);
    // Gives `file` that descriptor.
    Result<int> add(const Ref<File>& file, bool close_on_exec = false, u32 lowest = 0);
    // Gives `file` this very descriptor, and closes what had it.
    Result<void> replace(int descriptor, const Ref<File>& file, bool close_on_exec);
    Result<void> close(int descriptor);

    // The descriptor must be open.
    bool closes_on_exec(int descriptor) const;
    void set_close_on_exec(int descriptor, bool close);

    Inode& directory() const;
    void change_directory(Ref<Inode> directory) { directory_ = std::move(directory); }

    u16 umask = 022;
    // RLIMIT_NOFILE, at most MAX_DESCRIPTORS.
    u32 limit = MAX_DESCRIPTORS;

private:
    Result<void> grow(u32 capacity);

    File** files_ = nullptr;  // each holds a reference
    u32 capacity_ = 0;
    u32 close_on_exec_[MAX_DESCRIPTORS / 32] = {};
    Ref<Inode> directory_;
};

}  // namespace fs
