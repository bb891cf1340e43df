#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/pages.h"

namespace {

constexpr Usage usage = {R"(mkswap PATH [KIB]
Writes a swap header to a file or disk. Given a size in KiB, it first extends
the file to that size with zeros, because a swap file may have no holes.)",
                         1, 2};

constexpr off_t least_pages = 10;

// The first page of a swap area, as Linux lays it out.
struct Header {
    char boot_block[1024];
    uint32_t version;
    uint32_t last_page;
    char unused[page_size - 1024 - 8 - 10];
    char magic[10];
};
static_assert(sizeof(Header) == page_size);

void write_page(int file, const char* path, off_t page, const Header& contents) {
    const auto* bytes = reinterpret_cast<const char*>(&contents);
    for (size_t done = 0; done < page_size;) {
        const ssize_t count = pwrite(file, bytes + done, page_size - done, page * page_size + done);
        if (count < 0) err(1, "%s", path);
        done += count;
    }
}

}  // namespace

int main(int argc, char** argv) {
    const auto operands = parse_options(argc, argv, usage);
    const char* path = operands[0];
    const bool sized = operands.size() == 2;
    off_t pages = sized ? parse_number("KIB", operands[1], least_pages * 4, 1 << 22) / 4 : 0;

    const int file = open(path, O_RDWR | (sized ? O_CREAT : 0), 0600);
    const off_t size = file < 0 ? -1 : lseek(file, 0, SEEK_END);
    if (size < 0) err(1, "%s", path);
    if (!sized) pages = size / page_size;
    if (pages < least_pages) errx(1, "%s: a swap area needs 40 KiB or more; give a size", path);

    Header header{};
    for (off_t page = size / page_size; page < pages; page++) write_page(file, path, page, header);
    header.version = 1;
    header.last_page = pages - 1;
    std::copy_n("SWAPSPACE2", sizeof header.magic, header.magic);
    write_page(file, path, 0, header);
    if (fsync(file) != 0) err(1, "%s", path);
    printf("%s: room for %lld pages\n", path, static_cast<long long>(pages - 1));
    return 0;
}
