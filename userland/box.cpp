// All the programs share this binary, and /bin holds a symbolic link to it for each. The name by
// which it was called chooses the program.
#include <cerrno>
#include <cstdio>
#include <cstring>

// mk/userland.mk defines this as X(cat) X(echo) and so on, and renames each main() to NAME_main.
#ifndef PROGRAMS
#define PROGRAMS(X) X(init)
#endif

#define DECLARE(name) extern "C" int name##_main(int argc, char** argv);
PROGRAMS(DECLARE)

namespace {

struct Program {
    const char* name;
    int (*main)(int argc, char** argv);
};

#define ENTRY(name) {#name, name##_main},
constexpr Program programs[] = {PROGRAMS(ENTRY)};

}  // namespace

int main(int argc, char** argv) {
    const char* name = program_invocation_short_name;
    for (const Program& program : programs) {
        if (strcmp(name, program.name) != 0) continue;
        const int status = program.main(argc, argv);
        // Output that never arrived, on a full disk for example, must not look like success.
        if (fflush(stdout) == 0 && ferror(stdout) == 0) return status;
        fprintf(stderr, "%s: cannot write the output: %m\n", name);
        return 1;
    }
    fprintf(stderr, "%s: no program has this name; run one through its link in /bin\n", name);
    return 127;
}
