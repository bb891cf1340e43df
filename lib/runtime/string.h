// The parts of the C library that the kernel has. The compiler calls some of them by itself.
#pragma once

#include "lib/types.h"

extern "C" {
void* memcpy(void* __restrict to, const void* __restrict from, size_t bytes) noexcept;
void* memmove(void* to, const void* from, size_t bytes) noexcept;
void* memset(void* to, int byte, size_t bytes) noexcept;
int memcmp(const void* left, const void* right, size_t bytes) noexcept;
void* memchr(const void* start, int byte, size_t bytes) noexcept;
size_t strlen(const char* text) noexcept;
}
