#include "userland/lib/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

bool read_file(const char* path, Text& contents) {
    const int file = open(path, O_RDONLY);
    if (file < 0) return false;
    char buffer[2048];
    ssize_t count = 0;
    while ((count = read(file, buffer, sizeof buffer)) > 0) contents.append(buffer, count);
    close(file);
    return count == 0;
}

bool write_file(const char* path, const char* text) {
    const int file = open(path, O_WRONLY);
    if (file < 0) return false;
    const bool written = write(file, text, strlen(text)) >= 0;
    close(file);
    return written;
}

bool list_folder(const char* path, Strings& names) {
    DIR* folder = opendir(path);
    if (folder == nullptr) return false;
    const size_t first = names.size();
    while (true) {
        errno = 0;
        const dirent* entry = readdir(folder);
        if (entry == nullptr) break;
        if (!equal(entry->d_name, ".") && !equal(entry->d_name, "..")) names.add(entry->d_name);
    }
    const int error = errno;
    closedir(folder);
    std::sort(names.begin() + first, names.end(),
              [](const char* a, const char* b) { return strcmp(a, b) < 0; });
    errno = error;
    return error == 0;
}

int open_input(const char* path) {
    const int file = equal(path, "-") ? dup(STDIN_FILENO) : open(path, O_RDONLY);
    if (file < 0) warn("%s", path);
    return file;
}
