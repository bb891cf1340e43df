// What the demonstrations share: a run of pages, and ways to ask the kernel about it.
#pragma once

#include <cstddef>

constexpr size_t page_size = 4096;

// A run of pages in this process. It does not own them. Any failure ends the program.
class Pages {
public:
    Pages(void* start, size_t count) : start_(static_cast<char*>(start)), count_(count) {}
    // Maps fresh private pages, and touches none of them.
    static Pages map(size_t count);

    char* start() const { return start_; }
    size_t count() const { return count_; }
    size_t bytes() const { return count_ * page_size; }
    Pages part(size_t first, size_t count) const { return {start_ + first * page_size, count}; }

    // A page's first word. It is volatile, so that each use is exactly one access.
    volatile unsigned& operator[](size_t page) const {
        return *reinterpret_cast<volatile unsigned*>(start_ + page * page_size);
    }
    // Writes a different value, made from `seed`, to each page.
    void fill(unsigned seed) const;
    // Reads each page, and ends the program unless it holds what fill(seed) wrote.
    void check(unsigned seed) const;
    // Reads each page once, or writes to it, and returns the page faults that this took.
    enum Access { Read, Write };
    long touch(Access access) const;

    // How many are in memory, by mincore().
    size_t resident() const;
    // The frame that the page table gives for a page, by /proc/self/pagemap; -1 if it has none.
    long frame(size_t page) const;
    // Prints a character for each page, or for each equal share of a long run: '#' if it is in
    // memory, '.' if it is not, and '+' if a part is.
    void draw(size_t width) const;

private:
    char* start_;
    size_t count_;
};

// This process's page faults so far, minor and major, by getrusage().
long faults_so_far();

// The most frames that user pages may hold.
size_t user_frames();

// A number of pages that cannot all be in memory at once. Ends the program, with advice, if swap
// has no room for them.
size_t more_than_memory();

// Ends the program, with advice, unless swap has room for `pages`.
void need_swap(size_t pages);
