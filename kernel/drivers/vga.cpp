#include "kernel/drivers/vga.h"

#include "arch/mmu.h"
#include "arch/x86/io.h"

namespace drivers {
namespace {

constexpr PhysAddr VIDEO_MEMORY{0xB8000};
constexpr u16 MISCELLANEOUS_OUTPUT_PORT = 0x3CC;
constexpr u16 CRT_INDEX_PORT = 0x3D4;
constexpr u16 CRT_DATA_PORT = 0x3D5;
constexpr u8 CURSOR_HIGH = 0x0E;
constexpr u8 CURSOR_LOW = 0x0F;

constexpr int CELLS = SCREEN_COLUMNS * SCREEN_ROWS;
constexpr int TAB_WIDTH = 8;
constexpr char ESCAPE = 0x1B;
constexpr u8 GREY = 7;
constexpr u8 BRIGHT = 8;
constexpr u8 SMALL_SQUARE = 0xFE;  // stands for any character outside ASCII

constexpr int clamp(int value, int low, int high) {
    if (value < low) return low;
    return value > high ? high : value;
}

// What "ESC [ ... m" sets.
struct Style {
    u8 foreground = GREY;
    u8 background = 0;
    bool bold = false;
    bool reversed = false;

    void apply(int code) {
        // ANSI numbers the colours with red as the low bit, and VGA with blue.
        static constexpr u8 COLOURS[] = {0, 4, 2, 6, 1, 5, 3, 7};
        if (code == 0) *this = {};
        if (code == 1 || code == 22) bold = code == 1;
        if (code == 7 || code == 27) reversed = code == 7;
        if (code >= 30 && code <= 37) foreground = COLOURS[code - 30];
        if (code == 39) foreground = GREY;
        if (code >= 40 && code <= 47) background = COLOURS[code - 40];
        if (code == 49) background = 0;
        if (code >= 90 && code <= 97) foreground = COLOURS[code - 90] | BRIGHT;
    }

    // A cell is: background (bits 14-12), foreground (11-8), character (7-0).
    u16 cell(u8 character) const {
        const u8 ink = (reversed ? background : foreground) | (bold ? BRIGHT : 0);
        const u8 paper = (reversed ? foreground : background) & GREY;
        return paper << 12 | ink << 8 | character;
    }
};

// Video memory is slow, so the terminal works on a copy, and show() sends what has changed.
class Screen {
public:
    void put(char letter);
    void show();
    bool in_mid_line() const { return column_ != 0; }
    void repaint();

private:
    enum class State : u8 { Text, AfterEscape, InSequence };
    static constexpr int MAX_PARAMETERS = 4;

    void put_text(char letter);
    void put_in_sequence(char letter);
    void run_sequence(char command);
    void draw(u8 character);
    void line_feed();
    void move_to(int row, int column);
    void erase(int first, int end);
    void erase_around_cursor(int first, int end);
    void mark_changed(int first, int end);
    int cursor() const { return row_ * SCREEN_COLUMNS + clamp(column_, 0, SCREEN_COLUMNS - 1); }

    u16 cells_[CELLS] = {};
    int changed_first_ = 0;
    int changed_end_ = 0;
    int row_ = 0;
    int column_ = 0;  // SCREEN_COLUMNS if the row is full: it wraps only when more text comes
    Style style_;
    State state_ = State::Text;
    int parameters_[MAX_PARAMETERS] = {};
    int last_parameter_ = 0;
};

void Screen::put(char letter) {
    if (letter == ESCAPE) {
        state_ = State::AfterEscape;
    } else if (state_ == State::Text || (letter >= 0 && letter < ' ')) {
        put_text(letter);
    } else if (state_ == State::InSequence) {
        put_in_sequence(letter);
    } else {
        state_ = letter == '[' ? State::InSequence : State::Text;
        for (int& parameter : parameters_) parameter = 0;
        last_parameter_ = 0;
    }
}

void Screen::put_text(char letter) {
    const auto byte = static_cast<u8>(letter);
    if (letter == '\n') line_feed();
    if (letter == '\r') column_ = 0;
    if (letter == '\b') move_to(row_, cursor() % SCREEN_COLUMNS - 1);
    if (letter == '\t') move_to(row_, (column_ / TAB_WIDTH + 1) * TAB_WIDTH);
    if (byte >= ' ' && byte <= '~') draw(byte);
    if (byte >= 0xC0) draw(SMALL_SQUARE);  // the first byte of a UTF-8 character
}

void Screen::put_in_sequence(char letter) {
    int& parameter = parameters_[last_parameter_];
    if (letter >= '0' && letter <= '9') {
        parameter = clamp(parameter * 10 + (letter - '0'), 0, CELLS);
    } else if (letter == ';') {
        last_parameter_ = clamp(last_parameter_ + 1, 0, MAX_PARAMETERS - 1);
    } else if (letter >= '@') {
        run_sequence(letter);
        state_ = State::Text;
    }
}

void Screen::run_sequence(char command) {
    const int count = parameters_[0] == 0 ? 1 : parameters_[0];
    const int column = cursor() % SCREEN_COLUMNS;
    switch (command) {
        case 'A': move_to(row_ - count, column); break;
        case 'B': move_to(row_ + count, column); break;
        case 'C': move_to(row_, column + count); break;
        case 'D': move_to(row_, column - count); break;
        case 'G': move_to(row_, count - 1); break;
        case 'H':
        case 'f': move_to(count - 1, parameters_[1] - 1); break;
        case 'J': erase_around_cursor(0, CELLS); break;
        case 'K': erase_around_cursor(row_ * SCREEN_COLUMNS, (row_ + 1) * SCREEN_COLUMNS); break;
        case 'm':
            for (int i = 0; i <= last_parameter_; i++) style_.apply(parameters_[i]);
            break;
        default: break;
    }
}

void Screen::draw(u8 character) {
    if (column_ == SCREEN_COLUMNS) {
        column_ = 0;
        line_feed();
    }
    cells_[cursor()] = style_.cell(character);
    mark_changed(cursor(), cursor() + 1);
    column_++;
}

void Screen::line_feed() {
    if (row_ < SCREEN_ROWS - 1) {
        row_++;
        return;
    }
    __builtin_memmove(cells_, cells_ + SCREEN_COLUMNS, (CELLS - SCREEN_COLUMNS) * sizeof(u16));
    erase(CELLS - SCREEN_COLUMNS, CELLS);
    mark_changed(0, CELLS);
}

void Screen::move_to(int row, int column) {
    row_ = clamp(row, 0, SCREEN_ROWS - 1);
    column_ = clamp(column, 0, SCREEN_COLUMNS - 1);
}

void Screen::erase(int first, int end) {
    for (int i = first; i < end; i++) cells_[i] = Style{}.cell(' ');
    mark_changed(first, end);
}

// The parameter chooses the part of [first, end): 0 from the cursor, 1 up to it, 2 all.
void Screen::erase_around_cursor(int first, int end) {
    erase(parameters_[0] == 0 ? cursor() : first, parameters_[0] == 1 ? cursor() + 1 : end);
}

void Screen::mark_changed(int first, int end) {
    if (changed_end_ == 0 || first < changed_first_) changed_first_ = first;
    if (end > changed_end_) changed_end_ = end;
}

void Screen::show() {
    volatile u32* video = arch::to_pointer<u32>(VIDEO_MEMORY);
    for (int i = changed_first_ & ~1; i < changed_end_; i += 2) {
        video[i / 2] = cells_[i] | static_cast<u32>(cells_[i + 1]) << 16;
    }
    changed_end_ = 0;
    arch::out8(CRT_INDEX_PORT, CURSOR_HIGH);
    arch::out8(CRT_DATA_PORT, cursor() >> 8);
    arch::out8(CRT_INDEX_PORT, CURSOR_LOW);
    arch::out8(CRT_DATA_PORT, cursor() & 0xFF);
}

void Screen::repaint() {
    const bool never_used = cells_[0] == 0;
    if (never_used) erase(0, CELLS);
    mark_changed(0, CELLS);
    show();
}

Screen screen;
bool present = false;
bool ended_line = true;  // all that is known when there is no card

}  // namespace

void set_up_screen() {
    // A port that nothing answers reads as all ones.
    present = arch::in8(MISCELLANEOUS_OUTPUT_PORT) != 0xFF;
    if (present) screen.repaint();
}

void write_to_screen(std::string_view text) {
    if (!text.empty()) ended_line = text.back() == '\n';
    if (!present) return;
    for (const char letter : text) screen.put(letter);
    screen.show();
}

bool screen_is_in_mid_line() { return present ? screen.in_mid_line() : !ended_line; }

}  // namespace drivers
