// Fills 24 MiB and reads it back. With less memory than that, every page goes through swap.
#include <stdio.h>

#define WORDS (24U * 1024 * 1024 / sizeof(unsigned))
#define STRIDE 256

static unsigned words[WORDS];

int main(void) {
    for (unsigned i = 0; i < WORDS; i += STRIDE) words[i] = ~i;
    for (unsigned i = 0; i < WORDS; i += STRIDE) {
        if (words[i] != ~i) return 1;
    }
    puts("every page came back");
    return 0;
}
