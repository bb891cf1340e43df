#include "userland/lib/pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>

#include "userland/lib/report.h"

namespace {

unsigned value_for(size_t page, unsigned seed) { return (page + 1) * 2654435761U + seed; }

size_t meminfo_pages(const char* name) { return Report("/proc/meminfo")[name] * 1024 / page_size; }

}  // namespace

Pages Pages::map(size_t count) {
    void* start = mmap(nullptr, count * page_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) err(1, "cannot map %zu pages", count);
    return {start, count};
}

void Pages::fill(unsigned seed) const {
    for (size_t page = 0; page < count_; page++) (*this)[page] = value_for(page, seed);
}

void Pages::check(unsigned seed) const {
    for (size_t page = 0; page < count_; page++) {
        const unsigned found = (*this)[page];
        if (found == value_for(page, seed)) continue;
        errx(1, "the page at %p holds %#x, but %#x was written there", start_ + page * page_size,
             found, value_for(page, seed));
    }
}

long Pages::touch(Access access) const {
    // The first round touches nothing. It takes the faults on this code and on the stack.
    long faults = 0;
    for (const size_t count : {size_t{0}, count_}) {
        const long before = faults_so_far();
        for (size_t page = 0; page < count; page++) {
            if (access == Write) {
                (*this)[page] = 1;
            } else {
                [[maybe_unused]] const unsigned value = (*this)[page];
            }
        }
        faults = faults_so_far() - before;
    }
    return faults;
}

size_t Pages::resident() const {
    unsigned char in_memory[256];
    size_t total = 0;
    for (size_t first = 0; first < count_; first += sizeof in_memory) {
        const Pages piece = part(first, std::min(sizeof in_memory, count_ - first));
        if (mincore(piece.start(), piece.bytes(), in_memory) != 0) err(1, "mincore");
        for (size_t i = 0; i < piece.count(); i++) total += in_memory[i] & 1;
    }
    return total;
}

long Pages::frame(size_t page) const {
    constexpr uint64_t present = 1ULL << 63;
    constexpr uint64_t frame_bits = (1ULL << 55) - 1;
    uint64_t entry = 0;
    const off_t index = reinterpret_cast<uintptr_t>(start_) / page_size + page;
    const int file = open("/proc/self/pagemap", O_RDONLY);
    if (file < 0 || pread(file, &entry, sizeof entry, index * sizeof entry) != sizeof entry) {
        err(1, "/proc/self/pagemap");
    }
    close(file);
    return (entry & present) != 0 ? static_cast<long>(entry & frame_bits) : -1;
}

void Pages::draw(size_t width) const {
    width = std::min(width, count_);
    for (size_t i = 0; i < width; i++) {
        const size_t first = i * count_ / width;
        const Pages share = part(first, (i + 1) * count_ / width - first);
        const size_t in_memory = share.resident();
        if (in_memory == 0) {
            putchar('.');
        } else {
            putchar(in_memory == share.count() ? '#' : '+');
        }
    }
}

long faults_so_far() {
    rusage usage{};
    if (getrusage(RUSAGE_SELF, &usage) != 0) err(1, "getrusage");
    return usage.ru_minflt + usage.ru_majflt;
}

size_t user_frames() { return meminfo_pages("UserLimit"); }

size_t more_than_memory() {
    const size_t frames = user_frames();
    need_swap(frames + frames / 4);
    return std::min(2 * frames, meminfo_pages("SwapFree"));
}

void need_swap(size_t pages) {
    const size_t room = meminfo_pages("SwapFree");
    if (room >= pages) return;
    errx(1, "needs %zu KiB of free swap, and there are %zu; boot with more --swap or less --mem",
         pages * page_size / 1024, room * page_size / 1024);
}
