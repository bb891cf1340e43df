#include <unistd.h>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

bool copy_out(const char* path) {
    const int file = open_input(path);
    if (file < 0) return false;
    static char buffer[16384];
    ssize_t count = 0;
    while ((count = read(file, buffer, sizeof buffer)) > 0) {
        for (ssize_t done = 0; done < count;) {
            const ssize_t written = write(STDOUT_FILENO, buffer + done, count - done);
            if (written < 0) err(1, "cannot write the output");
            done += written;
        }
    }
    if (count < 0) warn("%s", path);
    close(file);
    return count == 0;
}

}  // namespace

int main(int argc, char** argv) {
    const auto paths = parse_options(
        argc, argv, {"cat [FILE...]\nPrints the files, or standard input.", 0, any_number});
    bool ok = !paths.empty() || copy_out("-");
    for (const char* path : paths) ok = copy_out(path) && ok;
    return ok ? 0 : 1;
}
