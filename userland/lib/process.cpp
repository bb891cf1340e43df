#include "userland/lib/process.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>

#include "userland/lib/text.h"

namespace {

// A damaged ELF file must not be taken for a script.
bool is_text(const char* path) {
    char start[80];
    const int file = open(path, O_RDONLY);
    if (file < 0) return false;
    const ssize_t count = read(file, start, sizeof start);
    close(file);
    return count > 0 && start[0] != '\x7f' && memchr(start, 0, count) == nullptr;
}

// Returns only if there is nothing at `path`.
void try_path(char* path, char** argv) {
    execv(path, argv);
    const int error = errno;
    if (error == ENOENT || error == ENOTDIR) {
        if (access(path, F_OK) != 0) return;
        warnx("%s: its interpreter or dynamic linker is missing", path);
        _exit(126);
    }
    if (error != ENOEXEC) {
        warnx("%s: %s", path, strerror(error));
    } else if (is_text(path)) {
        char shell[] = "/bin/sh";
        Array<char*> arguments;
        arguments.push(shell);
        arguments.push(path);
        while (*++argv != nullptr) arguments.push(*argv);
        execv(shell, arguments.terminated());
        warn("%s", shell);
    } else {
        warnx("%s: not a 32-bit x86 program, or a damaged one", path);
    }
    _exit(126);
}

}  // namespace

void become(char** argv) {
    char* name = argv[0];
    if (strchr(name, '/') != nullptr) {
        try_path(name, argv);
    } else if (*name != '\0') {
        const char* folders = getenv("PATH");
        if (folders == nullptr) folders = "/bin";
        while (*folders != '\0') {
            const size_t length = strcspn(folders, ":");
            Text path;
            path.append(folders, length);
            path.append(length == 0 ? "./" : "/");
            path.append(name);
            try_path(path.terminated(), argv);
            folders += folders[length] == ':' ? length + 1 : length;
        }
    }
    warnx("%s: not found", name);
    _exit(127);
}

int exit_status(int wait_status) {
    if (WIFEXITED(wait_status)) return WEXITSTATUS(wait_status);
    return 128 + (WIFSIGNALED(wait_status) ? WTERMSIG(wait_status) : WSTOPSIG(wait_status));
}
