// Things for tests/tools/test_gdb.py to look at. It stops at each call of look().
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, PRESSURE_PAGES = 600 };

// One page for each thing that can happen to a page.
static struct {
    char copied[PAGE], swapped[PAGE], locked[PAGE], untouched[PAGE], filled_by_kernel[PAGE];
} pages __attribute__((aligned(PAGE)));
static char pressure[PRESSURE_PAGES][PAGE];
static sigjmp_buf recovery;

static void look(void) {}

static void recover(int number) { siglongjmp(recovery, number); }

static void try_to_write(volatile char* address) {
    if (sigsetjmp(recovery, 1) == 0) *address = 1;
}

static void call_by_interrupt(void) {
    int result = SYS_getppid;
    __asm__ volatile("int $0x80" : "+a"(result));
}

int main(void) {
    pages.copied[0] = 'p';
    pages.swapped[0] = 's';
    if (mlock(pages.locked, PAGE) != 0 || madvise(pages.swapped, PAGE, MADV_PAGEOUT) != 0) return 1;
    if (fork() == 0) {
        pages.copied[0] = 'c';
        look();
        _exit(0);
    }
    wait(NULL);
    call_by_interrupt();
    if (read(open("/dev/zero", O_RDONLY), pages.filled_by_kernel, 1) != 1) return 1;

    signal(SIGSEGV, recover);
    try_to_write((char*)8);
    try_to_write((char*)"a constant");

    for (int i = 0; i < PRESSURE_PAGES; i++) pressure[i][0] = 1;
    look();
    return pages.swapped[0] == 's' ? 0 : 1;
}
