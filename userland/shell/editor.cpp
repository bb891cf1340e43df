// Line editing and history. It draws with backspaces alone, which every terminal understands, and
// a line too long for the screen scrolls sideways.
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "userland/shell/shell.h"

namespace {

constexpr int control(char letter) { return letter - '@'; }

// Escape sequences are turned into the control keys that mean the same.
constexpr int key_home = control('A'), key_end = control('E');
constexpr int key_left = control('B'), key_right = control('F');
constexpr int key_up = control('P'), key_down = control('N');
constexpr int key_escape = 27, key_backspace = 127, key_delete = 256, key_unknown = 257;

constexpr size_t history_limit = 100;
Strings history;

int read_byte() {
    unsigned char byte = 0;
    ssize_t count = 0;
    while ((count = read(STDIN_FILENO, &byte, 1)) < 0 && errno == EINTR) continue;
    return count == 1 ? byte : EOF;
}

int read_key() {
    int byte = read_byte();
    if (byte != key_escape) return byte;
    while (byte == key_escape) byte = read_byte();
    if (byte != '[' && byte != 'O') return byte;
    const int first = read_byte();
    for (byte = first; byte >= '0' && byte <= ';';) byte = read_byte();
    switch (byte == '~' ? first : byte) {
        case 'A': return key_up;
        case 'B': return key_down;
        case 'C': return key_right;
        case 'D': return key_left;
        case 'H':
        case '1':
        case '7': return key_home;
        case 'F':
        case '4':
        case '8': return key_end;
        case '3': return key_delete;
        default: return key_unknown;
    }
}

class Editor {
public:
    explicit Editor(size_t width) : width_(width), recalled_(history.size()) {}

    Input edit() {
        while (true) {
            const int key = read_key();
            if (key == EOF || (key == control('D') && line_.empty())) return finish("", Input::End);
            if (key == control('C')) return finish("^C", Input::Cancelled);
            if (key == '\n' || key == '\r') return finish("", Input::Line);
            apply(key);
            draw();
        }
    }

    const char* line() { return line_.terminated(); }

private:
    // A UTF-8 character is one column, and its later bytes are 10xxxxxx.
    static bool starts_character(char byte) { return (byte & 0xC0) != 0x80; }
    static size_t columns(const Text& text, size_t from, size_t to) {
        size_t count = 0;
        for (size_t i = from; i < to; i++) count += starts_character(text[i]) ? 1 : 0;
        return count;
    }
    size_t before(size_t at) const {
        while (at > 0 && !starts_character(line_[--at])) continue;
        return at;
    }
    size_t after(size_t at) const {
        while (at < line_.size() && ++at < line_.size() && !starts_character(line_[at])) continue;
        return at;
    }
    size_t word_start() const {
        size_t at = cursor_;
        while (at > 0 && line_[at - 1] == ' ') at--;
        while (at > 0 && line_[at - 1] != ' ') at--;
        return at;
    }

    void erase(size_t from, size_t to) {
        line_.erase(from, to);
        cursor_ = from;
    }

    // One past the history's end is the line that was being typed.
    void recall(size_t index) {
        if (index > history.size()) return;
        if (recalled_ == history.size()) {
            draft_.clear();
            draft_.append(line());
        }
        recalled_ = index;
        line_.clear();
        line_.append(index < history.size() ? history[index] : draft_.terminated());
        cursor_ = line_.size();
    }

    void apply(int key) {
        switch (key) {
            case key_home: cursor_ = 0; break;
            case key_end: cursor_ = line_.size(); break;
            case key_left: cursor_ = before(cursor_); break;
            case key_right: cursor_ = after(cursor_); break;
            case key_up: recall(recalled_ - 1); break;
            case key_down: recall(recalled_ + 1); break;
            case control('H'):
            case key_backspace: erase(before(cursor_), cursor_); break;
            case control('D'):
            case key_delete: erase(cursor_, after(cursor_)); break;
            case control('K'): erase(cursor_, line_.size()); break;
            case control('U'): erase(0, cursor_); break;
            case control('W'): erase(word_start(), cursor_); break;
            case '\t': line_.insert(cursor_++, ' '); break;
            default:
                if (key >= ' ' && key < key_delete) line_.insert(cursor_++, static_cast<char>(key));
        }
    }

    // Scrolls by half a screen when the cursor would leave it.
    void draw() {
        if (cursor_ <= first_ || columns(line_, first_, cursor_) > width_) {
            first_ = cursor_;
            for (size_t i = 0; i < width_ / 2; i++) first_ = before(first_);
        }
        if (columns(line_, 0, line_.size()) <= width_) first_ = 0;
        size_t last = first_;
        for (size_t i = 0; i < width_; i++) last = after(last);
        show(last);
    }

    // Puts the line from first_ to `last` on the screen, rewriting only what has changed.
    void show(size_t last) {
        size_t same = 0;
        while (same < shown_cursor_ && first_ + same < last &&
               shown_[same] == line_[first_ + same]) {
            same++;
        }
        while (same > 0 && same < shown_.size() && !starts_character(shown_[same])) same--;

        Text out;
        for (size_t i = columns(shown_, same, shown_cursor_); i > 0; i--) out.push('\b');
        out.append(line() + first_ + same, last - first_ - same);
        size_t column = columns(line_, first_, last);
        for (; column < columns(shown_, 0, shown_.size()); column++) out.push(' ');
        for (; column > columns(line_, first_, cursor_); column--) out.push('\b');
        fputs(out.terminated(), stderr);

        shown_.clear();
        shown_.append(line() + first_, last - first_);
        shown_cursor_ = cursor_ - first_;
    }

    // Leaves the whole line on the screen, however long it is.
    Input finish(const char* mark, Input result) {
        first_ = 0;
        cursor_ = line_.size();
        show(line_.size());
        fprintf(stderr, "%s\n", mark);
        return result;
    }

    size_t width_;
    size_t recalled_;
    Text line_;
    Text draft_;
    size_t cursor_ = 0;
    size_t first_ = 0;  // the first byte on the screen
    Text shown_;
    size_t shown_cursor_ = 0;
};

void remember(const char* line) {
    if (*line == '\0' || (!history.empty() && equal(history.last(), line))) return;
    if (history.size() == history_limit) {
        free(history[0]);
        history.erase(0, 1);
    }
    history.add(line);
}

size_t room_after(const char* prompt) {
    winsize size{};
    const bool known = ioctl(STDIN_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    const size_t screen = known ? size.ws_col : 80;
    const size_t used = strlen(prompt) % screen + 1;
    return used + 10 < screen ? screen - used : 10;
}

termios current_modes() {
    termios modes{};
    tcgetattr(STDIN_FILENO, &modes);
    return modes;
}

}  // namespace

Input edit_line(const char* prompt, Text& input) {
    // The modes from the start, so that a program that died in raw mode does no lasting harm.
    static const termios cooked = current_modes();
    termios raw = cooked;
    raw.c_lflag &= ~(ICANON | ECHO | ISIG);
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &raw);
    fputs(prompt, stderr);
    Editor editor(room_after(prompt));
    const Input result = editor.edit();
    tcsetattr(STDIN_FILENO, TCSANOW, &cooked);

    if (result == Input::Line) {
        remember(editor.line());
        input.append(editor.line());
        input.push('\n');
    }
    return result;
}
