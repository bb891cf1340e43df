// Starting programs and reading how they ended.
#pragma once

// Becomes the program argv[0], looked for in PATH unless it has a slash. On failure, says why and
// exits with 127 (not found) or 126 (cannot be run).
[[noreturn]] void become(char** argv);

// Turns what wait() gave into an exit status: the program's own, or 128 plus the signal.
int exit_status(int wait_status);
