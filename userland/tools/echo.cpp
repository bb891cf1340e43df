// echo [-n] [WORD...]: prints its arguments; with -n, without a new line.
#include <cstdio>

#include "userland/lib/text.h"

int main(int argc, char** argv) {
    const bool new_line = argc < 2 || !equal(argv[1], "-n");
    for (int i = new_line ? 1 : 2; i < argc; i++) printf(i + 1 < argc ? "%s " : "%s", argv[i]);
    if (new_line) putchar('\n');
    return 0;
}
