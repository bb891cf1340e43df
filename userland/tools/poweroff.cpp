#include <err.h>
#include <unistd.h>

#include "kernel/syscall/octavo_abi.h"
#include "userland/lib/options.h"

int main(int argc, char** argv) {
    parse_options(argc, argv, {"poweroff\nEnds every process, writes the disks and switches off."});
    syscall(OCTAVO_CALL, OCTAVO_POWER_OFF, 0, 0);
    err(1, "the kernel refused");
}
