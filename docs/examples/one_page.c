// The life of one page, for docs/tutorial.md.
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

// It fills a page of its own, and no part of the program's file lies behind it.
static volatile char page[4096] __attribute__((aligned(4096)));

int main(void) {
    page[0] = 'P';  // zero-fill

    if (fork() == 0) {
        page[0] = 'C';  // copy-on-write
        _exit(0);
    }
    wait(NULL);

    madvise((void*)page, sizeof page, MADV_PAGEOUT);  // eviction

    const char letter = page[0];  // swap-in
    printf("The parent's page still says %c.\n", letter);
    return 0;
}
