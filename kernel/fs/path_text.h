// Room for a path. Most are short, and a kernel stack has no space for the longest.
#pragma once

#include "kernel/fs/inode.h"
#include "lib/runtime/string.h"

namespace fs {

class PathText final : public TextSink {
public:
    static constexpr size_t SHORT_BYTES = 96;

    // If the text does not fit, checked() says so.
    void write(std::string_view text) override {
        if (error_ == Error::None) error_ = make_room(size_ + text.size()).error();
        if (error_ != Error::None || text.empty()) return;
        memcpy(data() + size_, text.data(), text.size());
        size_ += text.size();
    }

    // Replaces the text with a string of the running process. May sleep.
    Result<void> read_user(VirtAddr from) {
        Result<size_t> copied =
            vm::copy_string_from_user(data(), from, long_ ? MAX_PATH : SHORT_BYTES);
        if (copied.error() == Error::NameTooLong && !long_) {
            TRY(make_room(SHORT_BYTES));
            copied = vm::copy_string_from_user(data(), from, MAX_PATH);
        }
        size_ = TRY(copied);
        return {};
    }

    std::string_view view() const { return {long_ ? long_.get() : short_, size_}; }
    Result<std::string_view> checked() const {
        if (error_ != Error::None) return error_;
        return view();
    }
    void clear() { size_ = 0; }

private:
    char* data() { return long_ ? long_.get() : short_; }

    Result<void> make_room(size_t bytes) {
        if (bytes >= MAX_PATH) return Error::NameTooLong;
        if (bytes < SHORT_BYTES || long_) return {};
        long_ = Owned<char>(static_cast<char*>(heap_allocate(MAX_PATH)));
        if (!long_) return Error::NoMemory;
        memcpy(long_.get(), short_, size_);
        return {};
    }

    char short_[SHORT_BYTES];
    Owned<char> long_;
    size_t size_ = 0;
    Error error_ = Error::None;
};

}  // namespace fs
