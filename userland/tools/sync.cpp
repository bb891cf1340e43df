#include <unistd.h>

#include "userland/lib/options.h"

int main(int argc, char** argv) {
    parse_options(argc, argv, {"sync\nWrites every dirty file page to its disk."});
    sync();
    return 0;
}
