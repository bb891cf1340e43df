#include "userland/lib/report.h"

#include "userland/lib/files.h"

Report::Report(const char* path) : path_(path) {
    if (!read_file(path, text_)) text_.clear();
    text_.push('\0');
}

const char* Report::find(const char* name) const {
    const size_t length = strlen(name);
    for (const char* line = text_.begin(); line != nullptr; line = strchr(line, '\n')) {
        if (*line == '\n') line++;
        if (strncmp(line, name, length) != 0) continue;
        const size_t gap = strspn(line + length, ": \t");
        if (gap > 0) return line + length + gap;
    }
    return nullptr;
}

long long Report::operator[](const char* name) const {
    const char* value = find(name);
    if (value == nullptr) errx(1, "cannot read %s from %s", name, path_);
    return strtoll(value, nullptr, 10);
}
