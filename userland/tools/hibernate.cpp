#include <cerrno>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {R"(hibernate
Saves memory to the swap disk and switches off. The next boot with the same
disks goes on from here.)"};

const char* explain(int error) {
    switch (error) {
        case ENOENT: return "this kernel has no /sys/power/state";
        case ENODEV: return "it needs swap and the root on ATA disks: use octavo run --state DIR";
        case ENOSPC: return "the swap disk has too little free room for memory";
        case ENOMEM: return "too little memory could be freed for the snapshot";
        case EBUSY: return "another hibernation, a swapoff or a long system call is under way";
        case EIO: return "a disk reported an error";
        default: return strerror(error);
    }
}

}  // namespace

int main(int argc, char** argv) {
    parse_options(argc, argv, usage);
    // The write returns when the machine has resumed.
    if (write_file("/sys/power/state", "disk")) return 0;
    errx(1, "cannot hibernate: %s. Everything is still running.", explain(errno));
}
