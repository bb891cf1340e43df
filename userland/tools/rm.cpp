#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {R"(rm [-r] [-f] PATH...
Removes files. -r: folders too, with all they hold.
-f: a missing file is no error.)",
                         1, any_number};

bool recursive = false;
bool force = false;

bool remove_path(const char* path) {
    struct stat status {};
    const bool folder = recursive && lstat(path, &status) == 0 && S_ISDIR(status.st_mode);
    Strings names;
    bool ok = true;
    if (folder) list_folder(path, names);  // if this fails, so does rmdir()
    for (const char* name : names) {
        Text inner;
        inner.append(path);
        inner.push('/');
        inner.append(name);
        ok = remove_path(inner.terminated()) && ok;
    }
    if (!ok) return false;
    if ((folder ? rmdir(path) : unlink(path)) == 0 || (force && errno == ENOENT)) return true;
    warn("%s", path);
    return false;
}

// Whether the path's last part is ., .. or the root, which could be emptied but never removed.
bool is_protected(const char* path) {
    Text copy;
    copy.append(path);
    while (!copy.empty() && copy.last() == '/') copy.erase(copy.size() - 1, copy.size());
    const char* name = basename(copy.terminated());
    return equal(name, ".") || equal(name, "..") || (copy.empty() && *path == '/');
}

}  // namespace

int main(int argc, char** argv) {
    bool ok = true;
    for (const char* path : parse_options(
             argc, argv, usage, {{"recursive", 'r', &recursive}, {"force", 'f', &force}})) {
        if (is_protected(path)) warnx("will not remove '%s'", path);
        ok = !is_protected(path) && remove_path(path) && ok;
    }
    return ok ? 0 : 1;
}
