// Prints how many nanoseconds a sleep of 100 ms took, by the kernel's clock and by the cycle
// counter.
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(void) {
    now();  // so that the page faults are over
    const long long start = now();
    const unsigned long long cycles = __builtin_ia32_rdtsc();
    usleep(100000);
    printf("%lld %llu\n", now() - start, __builtin_ia32_rdtsc() - cycles);
    return 0;
}
