// What lib/ asks of the program that links it.
#include <cstdarg>
#include <cstdio>
#include <cstdlib>

#include "lib/log.h"
#include "lib/owned.h"

// A policy carries on without the memory, but then its counts would be wrong. So this throws.
void* heap_allocate(size_t bytes) {
    return bytes <= MAX_HEAP_BLOCK ? operator new(bytes) : nullptr;
}

void heap_free(void* block) { operator delete(block); }

void klog(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    std::vfprintf(stderr, format, arguments);
    va_end(arguments);
    std::fputc('\n', stderr);
}

void panic(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    std::vfprintf(stderr, format, arguments);
    va_end(arguments);
    std::fputc('\n', stderr);
    std::abort();
}
