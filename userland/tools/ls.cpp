#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {R"(ls [-a] [-l] [-1] [PATH...]
Lists files. -a: hidden ones too. -l: mode, links and size. -1: one a line.)",
                         0, any_number};

bool all = false;
bool details = false;
bool one_a_line = false;

bool print_details(const char* path, const char* name) {
    struct stat status {};
    if (lstat(path, &status) != 0) {
        warn("%s", path);
        return false;
    }
    putchar("?pc?d?b?-?l?s???"[(status.st_mode & S_IFMT) >> 12]);
    for (int bit = 0; bit < 9; bit++) {
        putchar((status.st_mode & (S_IRUSR >> bit)) != 0 ? "rwx"[bit % 3] : '-');
    }
    printf(" %3u %10lld %s", static_cast<unsigned>(status.st_nlink),
           static_cast<long long>(status.st_size), name);
    char target[PATH_MAX];
    const ssize_t length = S_ISLNK(status.st_mode) ? readlink(path, target, sizeof target) : 0;
    if (length > 0) printf(" -> %.*s", static_cast<int>(length), target);
    putchar('\n');
    return true;
}

void print_columns(const Array<char*>& names) {
    size_t width = 0;
    for (const char* name : names) width = std::max(width, strlen(name) + 2);
    const size_t columns = one_a_line || width == 0 ? 1 : std::max<size_t>(1, 80 / width);
    const size_t rows = (names.size() + columns - 1) / columns;
    for (size_t row = 0; row < rows; row++) {
        size_t i = row;
        for (; i + rows < names.size(); i += rows)
            printf("%-*s", static_cast<int>(width), names[i]);
        puts(names[i]);
    }
}

bool list(const char* path, bool with_heading) {
    struct stat status {};
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode)) {
        if (details || lstat(path, &status) != 0) return print_details(path, path);
        return puts(path) >= 0;
    }
    Strings names;
    if (!list_folder(path, names)) {
        warn("%s", path);
        return false;
    }
    if (with_heading) printf("%s:\n", path);
    Array<char*> shown;
    for (char* name : names) {
        if (all || name[0] != '.') shown.push(name);
    }
    if (!details) {
        print_columns(shown);
        return true;
    }
    bool ok = true;
    for (const char* name : shown) {
        Text full;
        full.append(path);
        full.push('/');
        full.append(name);
        ok = print_details(full.terminated(), name) && ok;
    }
    return ok;
}

}  // namespace

int main(int argc, char** argv) {
    one_a_line = isatty(STDOUT_FILENO) == 0;
    const auto paths =
        parse_options(argc, argv, usage,
                      {{"all", 'a', &all}, {"long", 'l', &details}, {"one", '1', &one_a_line}});
    bool ok = !paths.empty() || list(".", false);
    for (const char* path : paths) ok = list(path, paths.size() > 1) && ok;
    return ok ? 0 : 1;
}
