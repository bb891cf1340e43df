// Strings and arrays that grow. Userland links only libc, so it has no std::string or std::vector.
#pragma once

#include <err.h>

#include <cstdlib>
#include <cstring>
#include <type_traits>

inline bool equal(const char* a, const char* b) { return strcmp(a, b) == 0; }

// An array of plain values. Running out of memory ends the program.
template <typename T>
class Array {
    static_assert(std::is_trivially_copyable_v<T>);

public:
    Array() = default;
    Array(const Array&) = delete;
    Array& operator=(const Array&) = delete;
    ~Array() { free(items_); }

    void insert(size_t index, T item) {
        if (size_ == capacity_) {
            capacity_ = 2 * capacity_ + 16;
            items_ = static_cast<T*>(reallocarray(items_, capacity_, sizeof(T)));
            if (items_ == nullptr) errx(1, "out of memory");
        }
        memmove(items_ + index + 1, items_ + index, (size_ - index) * sizeof(T));
        items_[index] = item;
        size_++;
    }
    void push(T item) { insert(size_, item); }
    // Removes the items from `first` up to, but not including, `last`.
    void erase(size_t first, size_t last) {
        if (first == last) return;
        memmove(items_ + first, items_ + last, (size_ - last) * sizeof(T));
        size_ -= last - first;
    }
    void clear() { size_ = 0; }

    // The items followed by a zero: a C string, or an argv. Valid until the next change.
    T* terminated() {
        push(T{});
        size_--;
        return items_;
    }

    size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    T& operator[](size_t index) const { return items_[index]; }
    T& last() const { return items_[size_ - 1]; }
    T* begin() const { return items_; }
    T* end() const { return items_ + size_; }

private:
    T* items_ = nullptr;
    size_t size_ = 0;
    size_t capacity_ = 0;
};

class Text : public Array<char> {
public:
    void append(const char* text, size_t length) {
        for (size_t i = 0; i < length; i++) push(text[i]);
    }
    void append(const char* text) { append(text, strlen(text)); }
};

// A list of strings that owns its copies of them.
class Strings : public Array<char*> {
public:
    ~Strings() {
        for (char* string : *this) free(string);
    }
    void add(const char* string) {
        char* copy = strdup(string);
        if (copy == nullptr) errx(1, "out of memory");
        push(copy);
    }
};
