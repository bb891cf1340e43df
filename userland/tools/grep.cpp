#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {R"(grep [-i] [-v] [-c] [-q] TEXT [FILE...]
Prints the lines that hold TEXT, which is not a regular expression.
-i: either case. -v: the other lines. -c: their number. -q: only the status.)",
                         1, any_number};

bool any_case = false;
bool inverted = false;
bool only_count = false;
bool quiet = false;
bool found = false;

bool holds(const char* line, size_t length, const char* text) {
    return any_case ? strcasestr(line, text) != nullptr
                    : memmem(line, length, text, strlen(text)) != nullptr;
}

bool search(const char* text, const char* path, bool with_name) {
    const int descriptor = open_input(path);
    if (descriptor < 0) return false;
    FILE* file = fdopen(descriptor, "r");
    if (file == nullptr) err(2, "%s", path);
    char* line = nullptr;
    size_t capacity = 0;
    long count = 0;
    for (ssize_t length = 0; (length = getline(&line, &capacity, file)) > 0;) {
        if (holds(line, length, text) == inverted) continue;
        if (quiet) exit(0);
        count++;
        if (only_count) continue;
        if (with_name) printf("%s:", path);
        fwrite(line, 1, length, stdout);
        if (line[length - 1] != '\n') putchar('\n');
    }
    const bool ok = feof(file) != 0;
    if (!ok) warn("%s", path);
    if (only_count && !quiet) {
        if (with_name) printf("%s:", path);
        printf("%ld\n", count);
    }
    found = found || count > 0;
    free(line);
    fclose(file);
    return ok;
}

}  // namespace

int main(int argc, char** argv) {
    const auto operands = parse_options(argc, argv, usage,
                                        {{"ignore-case", 'i', &any_case},
                                         {"invert-match", 'v', &inverted},
                                         {"count", 'c', &only_count},
                                         {"quiet", 'q', &quiet}});
    const auto paths = operands.subspan(1);
    bool ok = !paths.empty() || search(operands[0], "-", false);
    for (const char* path : paths) ok = search(operands[0], path, paths.size() > 1) && ok;
    if (!ok) return 2;
    return found ? 0 : 1;
}
