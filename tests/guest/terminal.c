// The terminal. It needs test_terminal.py as its typist, who types the bytes of each <type:HEX>
// and checks what was shown from there to any <shown:HEX>. Every case passes on Linux too.
#include "probe.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>

static char line[8192];
static volatile sig_atomic_t caught;

static void note(int number) { caught = number; }

static void tell_typist(const char* verb, const char* text) {
    printf("<%s:", verb);
    for (; *text; text++) printf("%02x", (unsigned char)*text);
    printf(">");
    fflush(stdout);
}
static void type(const char* text) { tell_typist("type", text); }
static void was_shown(const char* text) { tell_typist("shown", text); }

static int reads(size_t size, const char* expected) {
    const ssize_t length = read(0, line, size);
    return length == (ssize_t)strlen(expected) && !memcmp(line, expected, length);
}

static void set_mode(tcflag_t local, int minimum, int tenths) {
    struct termios mode;
    CHECK(tcgetattr(0, &mode) == 0);
    mode.c_iflag = ICRNL | IUTF8;
    mode.c_lflag = local;
    mode.c_cc[VMIN] = minimum;
    mode.c_cc[VTIME] = tenths;
    CHECK(tcsetattr(0, TCSANOW, &mode) == 0);
}

enum { COOKED = ICANON | ISIG | IEXTEN | ECHO | ECHOE | ECHOK | ECHOKE | ECHOCTL };

// Each case is a foreground job of its own, so that the keys signal nobody else.
static void begin(tcflag_t local) {
    signal(SIGTTOU, SIG_IGN);
    CHECK(setpgid(0, 0) == 0 && tcsetpgrp(0, getpid()) == 0 && tcflush(0, TCIFLUSH) == 0);
    signal(SIGTTOU, SIG_DFL);
    set_mode(local, 1, 0);
}

static int stop_signal_of(pid_t child) {
    int status = 0;
    CHECK(waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status));
    CHECK(kill(child, SIGKILL) == 0 && signal_of(child) == SIGKILL);
    return WSTOPSIG(status);
}

CASE(a_line_can_be_edited_before_it_is_read) {
    begin(COOKED);
    type("no\025one twx\177o bad\027\303\251\177\001\177!\r");
    CHECK(reads(99, "one two !\n"));
    was_shown("no\b \b\b \bone twx\b \bo bad\b \b\b \b\b \b\303\251\b \b^A\b \b\b \b!\r\n");
}

CASE(a_read_takes_at_most_one_line) {
    begin(COOKED);
    type("first\nsecond\n");
    CHECK(reads(2, "fi") && reads(99, "rst\n") && reads(99, "second\n"));
}

CASE(control_d_sends_a_partial_line_or_an_end_of_file) {
    begin(COOKED);
    type("abc\004\004def\n");
    CHECK(reads(3, "abc") && reads(99, "") && reads(99, "def\n"));
    was_shown("abcdef\r\n");
}

CASE(control_v_makes_the_next_key_ordinary) {
    begin(COOKED);
    type("\026\003\026\177\n");
    CHECK(reads(99, "\003\177\n"));
}

CASE(an_overlong_line_is_cut_but_still_ends) {
    begin(COOKED & ~ECHO);
    memset(line, 'x', 5000);
    line[5000] = '\n';
    type(line);
    CHECK(read(0, line, sizeof line) == 4096 && line[4095] == '\n');
}

CASE(control_c_interrupts_a_read_and_drops_the_line) {
    const struct sigaction action = {.sa_handler = note};
    sigset_t interrupt;
    sigset_t none;
    sigemptyset(&none);
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    begin(COOKED);
    CHECK(sigaction(SIGINT, &action, NULL) == 0 && sigprocmask(SIG_BLOCK, &interrupt, NULL) == 0);
    type("dropped\003");
    sigsuspend(&none);
    type("kept\n");
    CHECK(caught == SIGINT && reads(99, "kept\n"));
}

CASE(control_z_stops_the_foreground_group) {
    begin(COOKED);
    signal(SIGTSTP, SIG_IGN);
    const pid_t child = CHILD(signal(SIGTSTP, SIG_DFL), type("\032"), pause());
    CHECK(stop_signal_of(child) == SIGTSTP);
}

CASE(a_background_group_is_stopped_when_it_reads_or_changes_the_mode) {
    begin(COOKED);
    CHECK(stop_signal_of(CHILD(setpgid(0, 0), read(0, line, 1))) == SIGTTIN);
    CHECK(stop_signal_of(CHILD(setpgid(0, 0), set_mode(0, 1, 0))) == SIGTTOU);
    join(CHILD(setpgid(0, 0), signal(SIGTTIN, SIG_IGN); FAILS(read(0, line, 1), EIO)));
    join(CHILD(setsid(); FAILS(tcgetpgrp(0), ENOTTY); FAILS(open("/dev/tty", O_RDWR), ENXIO)));
    FAILS(tcsetpgrp(0, 32000), ESRCH);
}

CASE(raw_mode_passes_every_key_on_and_shows_nothing) {
    begin(0);
    set_mode(0, 6, 0);
    type("\003\004\177\033[A");
    CHECK(reads(99, "\003\004\177\033[A"));
    was_shown("");
}

CASE(a_raw_read_can_give_up_at_once_or_after_a_time) {
    begin(0);
    set_mode(0, 0, 0);
    CHECK(reads(99, ""));
    set_mode(0, 0, 1);
    CHECK(reads(99, ""));
    set_mode(0, 5, 1);
    type("a");
    CHECK(reads(99, "a"));
}

CASE(poll_and_nonblocking_reads_wait_for_a_whole_line) {
    struct pollfd entry = {0, POLLIN, 0};
    int waiting = 0;
    begin(COOKED);
    type("ab");
    CHECK(poll(&entry, 1, 100) == 0);
    FAILS(read(open("/dev/tty", O_RDONLY | O_NONBLOCK), line, 9), EAGAIN);
    type("\n");
    CHECK(poll(&entry, 1, -1) == 1 && ioctl(0, FIONREAD, &waiting) == 0 && waiting == 3);
}

CASE(the_settings_of_stty_sane_read_back_as_written) {
    struct termios sane;
    struct termios now;
    begin(COOKED);
    CHECK(tcgetattr(0, &sane) == 0);
    sane.c_iflag |= BRKINT | IMAXBEL;
    sane.c_cc[VSTART] = 17;
    sane.c_cc[VDISCARD] = 15;
    CHECK(tcsetattr(0, TCSADRAIN, &sane) == 0 && tcgetattr(0, &now) == 0);
    CHECK(now.c_iflag == sane.c_iflag && now.c_lflag == sane.c_lflag);
    CHECK(!memcmp(now.c_cc, sane.c_cc, NCCS));
}

CASE(a_new_window_size_is_kept_and_announced) {
    struct winsize size = {.ws_row = 50, .ws_col = 132};
    begin(COOKED);
    signal(SIGWINCH, note);
    CHECK(ioctl(0, TIOCSWINSZ, &size) == 0 && caught == SIGWINCH);
    memset(&size, 0, sizeof size);
    CHECK(ioctl(0, TIOCGWINSZ, &size) == 0 && size.ws_row == 50 && size.ws_col == 132);
}
