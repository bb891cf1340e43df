// Small jobs on files that several programs need. A failure leaves its cause in errno.
#pragma once

#include "userland/lib/text.h"

// Appends the whole file to `contents`.
bool read_file(const char* path, Text& contents);

// Writes `text` to a file that exists, such as a setting under /proc.
bool write_file(const char* path, const char* text);

// Adds the names in a folder, without . and .., in sorted order.
bool list_folder(const char* path, Strings& names);

// Opens a file for reading; "-" is standard input. On failure, says why and returns -1.
int open_input(const char* path);
