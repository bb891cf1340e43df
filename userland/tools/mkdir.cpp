#include <sys/stat.h>

#include "userland/lib/options.h"
#include "userland/lib/text.h"

namespace {

constexpr Usage usage = {R"(mkdir [-p] PATH...
Makes folders. -p: their parents too, and one that exists is no error.)",
                         1, any_number};

bool make_with_parents(char* path) {
    for (char* slash = strchr(path, '/'); slash != nullptr; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);  // a failure that matters shows below
        *slash = '/';
    }
    struct stat status {};
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) || mkdir(path, 0777) == 0;
}

}  // namespace

int main(int argc, char** argv) {
    bool parents = false;
    int status = 0;
    for (char* path : parse_options(argc, argv, usage, {{"parents", 'p', &parents}})) {
        if (parents ? make_with_parents(path) : mkdir(path, 0777) == 0) continue;
        warn("%s", path);
        status = 1;
    }
    return status;
}
