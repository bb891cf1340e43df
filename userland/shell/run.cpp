// Runs commands. A list is made of chains (a && b || c), a chain of pipelines (a | b), and a
// pipeline of commands. There is no job control: every process stays in the shell's group.
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <span>

#include "userland/lib/process.h"
#include "userland/shell/shell.h"

namespace {

using Tokens = std::span<const Token>;

struct Child {
    pid_t pid;
    bool ended;
    int status;
};
Array<Child> background;

// Takes from `rest` what comes before the first separator, and drops the separator too.
// The separators are `weakest` and the kinds listed after it.
Tokens take_until(Tokens& rest, Kind weakest, Kind& separator) {
    size_t count = 0;
    while (count < rest.size() && rest[count].kind < weakest) count++;
    const Tokens taken = rest.first(count);
    separator = count < rest.size() ? rest[count].kind : Kind::End;
    rest = rest.subspan(count < rest.size() ? count + 1 : count);
    return taken;
}

bool redirect(const Token& how, const Token& target) {
    Strings fields;
    expand(target, fields, true);
    const char* name = fields[0];
    if (how.kind == Kind::Duplicate) {
        if (equal(name, "-")) {
            close(how.descriptor);
            return true;
        }
        const bool digit = name[0] >= '0' && name[0] <= '9' && name[1] == '\0';
        if (digit && dup2(name[0] - '0', how.descriptor) >= 0) return true;
        warnx("%s: not an open file descriptor", name);
        return false;
    }
    const int writing = O_WRONLY | O_CREAT | (how.kind == Kind::Append ? O_APPEND : O_TRUNC);
    const int file = open(name, how.kind == Kind::Read ? O_RDONLY : writing, 0666);
    if (file < 0) {
        warn("%s", name);
        return false;
    }
    if (file != how.descriptor) {
        dup2(file, how.descriptor);
        close(file);
    }
    return true;
}

// One command, with its words expanded.
class Command {
public:
    explicit Command(Tokens tokens) : tokens_(tokens) {
        for (size_t i = 0; i < tokens.size(); i++) {
            const Token& token = tokens[i];
            const size_t name = name_length(token.text);
            if (token.kind != Kind::Word) {
                i++;
            } else if (words_.empty() && name > 0 && token.text[name] == '=') {
                expand(token, assignments_, true);
            } else {
                expand(token, words_);
            }
        }
    }

    bool is_builtin() const { return words_.empty() || find_builtin(words_[0]) != nullptr; }

    // Runs it in this process, which a program replaces. Returns a builtin's status.
    int run() {
        for (size_t i = 0; i < tokens_.size(); i++) {
            if (tokens_[i].kind != Kind::Word && !redirect(tokens_[i], tokens_[i + 1])) return 1;
        }
        for (char* assignment : assignments_) {
            char* value = assignment;
            strsep(&value, "=");
            setenv(assignment, value, 1);
        }
        if (words_.empty()) return 0;
        const Builtin builtin = find_builtin(words_[0]);
        if (builtin == nullptr) become(words_.terminated());
        const int status = builtin(words_.terminated());
        fflush(stdout);
        clearerr(stdout);
        return status;
    }

    // Runs a builtin, and then undoes its redirections.
    int run_in_shell() {
        constexpr int descriptors = 10;  // a redirection names one digit
        int saved[descriptors];
        for (int i = 0; i < descriptors; i++) saved[i] = fcntl(i, F_DUPFD_CLOEXEC, descriptors);
        const int status = run();
        for (int i = 0; i < descriptors; i++) {
            if (saved[i] < 0) {
                close(i);
            } else {
                dup2(saved[i], i);
                close(saved[i]);
            }
        }
        return status;
    }

private:
    Tokens tokens_;
    Strings assignments_;
    Strings words_;
};

void move_descriptor(int from, int to) {
    if (from < 0 || from == to) return;
    dup2(from, to);
    close(from);
}

// Like fork(). A child in the background is deaf to Ctrl-C and does not read the keyboard.
pid_t fork_child(bool in_background) {
    const pid_t pid = fork();
    if (pid < 0) warn("cannot start a process");
    if (pid != 0) return pid;
    if (in_background) {
        signal(SIGINT, SIG_IGN);
        signal(SIGQUIT, SIG_IGN);
        move_descriptor(open("/dev/null", O_RDONLY), STDIN_FILENO);
    } else if (shell.interactive) {
        signal(SIGINT, SIG_DFL);
        signal(SIGQUIT, SIG_DFL);
        if (shell.interrupted) raise(SIGINT);  // it came before the child could hear it
    }
    shell.interactive = false;
    background.clear();
    return 0;
}

// Starts a process for each command. False if some could not be started.
bool start_pipeline(Tokens rest, bool in_background, Array<pid_t>& children) {
    int input = -1;
    while (!rest.empty()) {
        Kind separator{};
        const Tokens command = take_until(rest, Kind::Pipe, separator);
        int ends[2] = {-1, -1};
        const bool piped = separator != Kind::Pipe || pipe(ends) == 0;
        if (!piped) warn("cannot make a pipe");
        const pid_t child = piped ? fork_child(in_background) : -1;
        if (child == 0) {
            if (ends[0] >= 0) close(ends[0]);
            move_descriptor(input, STDIN_FILENO);
            move_descriptor(ends[1], STDOUT_FILENO);
            _exit(Command(command).run());
        }
        if (input >= 0) close(input);
        if (ends[1] >= 0) close(ends[1]);
        input = ends[0];
        if (child < 0) {
            if (input >= 0) close(input);
            return false;
        }
        children.push(child);
    }
    return true;
}

int wait_for_foreground(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, shell.interactive ? WUNTRACED : 0) < 0) {
        if (errno != EINTR) return 1;
    }
    if (WIFSTOPPED(status)) {
        warnx("process %d has stopped; `kill -CONT %d` lets it go on", child, child);
        background.push({child, false, 0});
    } else if (WIFSIGNALED(status) && WTERMSIG(status) != SIGINT && WTERMSIG(status) != SIGPIPE) {
        fprintf(stderr, "%s\n", strsignal(WTERMSIG(status)));
    }
    return exit_status(status);
}

int run_pipeline(Tokens pipeline) {
    Tokens rest = pipeline;
    Kind separator{};
    const Tokens first = take_until(rest, Kind::Pipe, separator);
    if (rest.empty()) {
        Command command(first);
        if (command.is_builtin()) return command.run_in_shell();
    }
    Array<pid_t> children;
    const bool started = start_pipeline(pipeline, false, children);
    int status = 0;
    for (const pid_t child : children) status = wait_for_foreground(child);
    return started ? status : 1;
}

void run_chain(Tokens rest) {
    bool wanted = true;
    while (!rest.empty() && !shell.interrupted) {
        Kind separator{};
        const Tokens pipeline = take_until(rest, Kind::And, separator);
        if (wanted) shell.status = run_pipeline(pipeline);
        wanted = (separator == Kind::And) == (shell.status == 0);
    }
}

// A lone pipeline needs no shell above it, so $! is the program itself.
void start_in_background(Tokens chain) {
    Tokens rest = chain;
    Kind separator{};
    take_until(rest, Kind::And, separator);
    Array<pid_t> children;
    if (rest.empty()) {
        shell.status = start_pipeline(chain, true, children) ? 0 : 1;
    } else {
        const pid_t child = fork_child(true);
        if (child == 0) {
            run_chain(chain);
            _exit(shell.status);
        }
        if (child > 0) children.push(child);
        shell.status = child > 0 ? 0 : 1;
    }
    for (const pid_t child : children) background.push({child, false, 0});
    if (children.empty()) return;
    shell.last_background = children.last();
    if (shell.interactive) fprintf(stderr, "[%d]\n", children.last());
}

void collect(Child& child, int options) {
    int status = 0;
    if (child.ended || waitpid(child.pid, &status, options) != child.pid) return;
    child.ended = true;
    child.status = exit_status(status);
    if (shell.interactive) fprintf(stderr, "[%d] ended with status %d\n", child.pid, child.status);
}

}  // namespace

void reap_background() {
    for (Child& child : background) collect(child, WNOHANG);
}

int wait_for_background(pid_t pid) {
    for (size_t i = background.size(); i-- > 0;) {
        if (pid != -1 && background[i].pid != pid) continue;
        if (!shell.interrupted) collect(background[i], 0);
        if (shell.interrupted) return 128 + SIGINT;
        const int status = background[i].status;
        background.erase(i, i + 1);
        if (pid != -1) return status;
    }
    if (pid == -1) return 0;
    warnx("wait: process %d is not a child of this shell", pid);
    return 127;
}

void run(const Array<Token>& tokens) {
    Tokens rest(tokens.begin(), tokens.size());
    while (!rest.empty() && !shell.interrupted) {
        Kind separator{};
        const Tokens chain = take_until(rest, Kind::Background, separator);
        if (separator == Kind::Background) {
            start_in_background(chain);
        } else {
            run_chain(chain);
        }
    }
}
