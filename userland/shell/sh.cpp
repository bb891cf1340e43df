// A small shell: sh, sh SCRIPT [ARGUMENT...] or sh -c COMMANDS [NAME [ARGUMENT...]].
#include <unistd.h>

#include <cstdio>

#include "userland/lib/files.h"
#include "userland/shell/shell.h"

namespace {

constexpr int syntax_error = 2;

constexpr const char* greeting = R"(Welcome to Octavo, a kernel that shows virtual memory at work.
Try:  demand   cow   swap   lock   free   ps
      refstring --frames 3 --policy clock 7 0 1 2 0 3 0 4 2 3 0 3 2
`help` lists the rest. To leave, type `poweroff` or press Ctrl-D.
)";

// What is left of the script or of -c's argument. Null when commands come from standard input.
const char* script = nullptr;

// Standard input is read a byte at a time, because what follows the line may be for a command.
Input read_line(Text& input) {
    const size_t before = input.size();
    char byte = 0;
    while (byte != '\n') {
        if (script != nullptr ? *script == '\0' : read(STDIN_FILENO, &byte, 1) != 1) break;
        if (script != nullptr) byte = *script++;
        if (byte != '\0') input.push(byte);
    }
    if (input.size() == before) return Input::End;
    if (byte != '\n') input.push('\n');
    return Input::Line;
}

Input prompt_for_line(Text& input) {
    // Another shell may have died while it had the terminal.
    tcsetpgrp(STDIN_FILENO, getpgrp());
    if (!input.empty()) return edit_line("> ", input);
    char folder[40];
    char prompt[64];
    const bool fits = getcwd(folder, sizeof folder) != nullptr;
    snprintf(prompt, sizeof prompt, "octavo:%s$ ", fits ? folder : "...");
    return edit_line(prompt, input);
}

// Ctrl-C ends the foreground program and the rest of the line, but not the shell.
void become_interactive() {
    shell.interactive = true;
    struct sigaction action {};
    action.sa_handler = [](int) { shell.interrupted = 1; };
    sigaction(SIGINT, &action, nullptr);
    action.sa_handler = [](int) {};
    action.sa_flags = SA_RESTART;
    sigaction(SIGQUIT, &action, nullptr);
    signal(SIGTSTP, SIG_IGN);
    signal(SIGTTOU, SIG_IGN);
    fputs(greeting, stderr);
}

int read_and_run() {
    Text input;
    Array<Token> tokens;
    while (true) {
        reap_background();
        const Input got = shell.interactive ? prompt_for_line(input) : read_line(input);
        if (got == Input::End && input.empty()) return shell.status;

        Parse parse = Parse::Wrong;
        if (got == Input::Line) parse = tokenize(input.terminated(), tokens);
        if (got == Input::End) warnx("the input ends inside quotes, or after |, &&, || or \\");
        if (parse == Parse::Incomplete) continue;
        if (parse == Parse::Complete) {
            shell.interrupted = 0;
            run(tokens);
            if (shell.interrupted) fputc('\n', stderr);
        } else {
            shell.status = got == Input::Cancelled ? 128 + SIGINT : syntax_error;
            if (!shell.interactive) return shell.status;
        }
        input.clear();
    }
}

}  // namespace

int main(int argc, char** argv) {
    shell.pid = getpid();
    Text file;
    int next = 1;
    if (argc > 1 && equal(argv[1], "-c")) {
        next = argc > 2 && equal(argv[2], "--") ? 3 : 2;
        if (next == argc) errx(syntax_error, "-c needs the commands to run");
        script = argv[next++];
    } else if (argc > 1 && argv[1][0] == '-') {
        const bool asked = equal(argv[1], "--help");
        fputs("usage: sh [SCRIPT [ARGUMENT...]], or sh -c COMMANDS\n", asked ? stdout : stderr);
        return asked ? 0 : syntax_error;
    } else if (argc > 1) {
        if (!read_file(argv[1], file)) err(127, "%s", argv[1]);
        script = file.terminated();
        if (strlen(script) != file.size()) errx(126, "%s: not a text file", argv[1]);
        if (strncmp(script, "\xEF\xBB\xBF", 3) == 0) script += 3;  // a byte-order mark
    } else if (isatty(STDIN_FILENO)) {
        become_interactive();
    }
    if (next == argc) shell.arguments.push(argv[0]);
    for (; next < argc; next++) shell.arguments.push(argv[next]);
    return read_and_run();
}
