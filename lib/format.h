// Formatted text without a C library.
#pragma once

#include <cstdarg>
#include <string_view>

#include "lib/types.h"

// Somewhere for text to go: the log, a /proc file, a buffer.
class TextSink {
public:
    virtual void write(std::string_view text) = 0;

    // As printf, for %d %u %x %o %c %s %p and %%, with the flags - and 0, a width or *, a
    // precision for strings, and the sizes l, ll and z.
    [[gnu::format(printf, 2, 3)]] void print(const char* format, ...);
    void print_list(const char* format, va_list arguments);

protected:
    ~TextSink() = default;
};

// Text in an array of its own, cut short if it does not fit.
template <size_t Capacity>
class FixedText final : public TextSink {
public:
    void write(std::string_view text) override {
        for (const char letter : text) {
            if (size_ < Capacity) text_[size_++] = letter;
        }
        text_[size_] = '\0';
    }
    std::string_view view() const { return {text_, size_}; }
    const char* c_str() const { return text_; }

private:
    char text_[Capacity + 1] = {};
    size_t size_ = 0;
};
