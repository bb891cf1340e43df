#include "kernel/drivers/keyboard.h"

#include "arch/x86/io.h"
#include "arch/x86/irq.h"

namespace drivers {
namespace {

constexpr u32 KEYBOARD_IRQ = 1;
constexpr u16 DATA_PORT = 0x60;
constexpr u16 STATUS_PORT = 0x64;
constexpr u8 HAS_DATA = 0x01;
constexpr u8 FROM_MOUSE = 0x20;
constexpr u8 NO_CONTROLLER = 0xFF;

// The controller translates to scan code set 1: a key's number, plus RELEASED when it comes up.
// The keys that the first PC lacked send EXTENDED and then the number of an older key.
constexpr u8 RELEASED = 0x80;
constexpr u8 EXTENDED = 0xE0;
constexpr u8 CONTROL = 0x1D;
constexpr u8 LEFT_SHIFT = 0x2A;
constexpr u8 SLASH = 0x35;
constexpr u8 RIGHT_SHIFT = 0x36;
constexpr u8 CAPS_LOCK = 0x3A;

// Indexed by key number: the rows of the keyboard, the function keys, and the number pad.
constexpr char PLAIN[] =
    "\0\0331234567890-=\177"
    "\tqwertyuiop[]\r"
    "\0asdfghjkl;'`"
    "\0\\zxcvbnm,./\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0"
    "789-456+1230.";
constexpr char SHIFTED[] =
    "\0\033!@#$%^&*()_+\177"
    "\tQWERTYUIOP{}\r"
    "\0ASDFGHJKL:\"~"
    "\0|ZXCVBNM<>?\0"
    "*\0 \0\0\0\0\0\0\0\0\0\0\0\0\0"
    "789-456+1230.";
static_assert(sizeof PLAIN == sizeof SHIFTED && PLAIN[0x47] == '7');

struct Modifiers {
    bool left_shift = false;
    bool right_shift = false;
    bool control = false;
    bool caps_lock = false;
    bool extended = false;  // the last byte was EXTENDED
};

Modifiers held;
void (*deliver)(std::string_view bytes);

std::string_view extended_key(u8 key) {
    switch (key) {
        case 0x1C: return "\r";
        case SLASH: return "/";
        case 0x47: return "\033[H";   // Home
        case 0x48: return "\033[A";   // up
        case 0x49: return "\033[5~";  // Page Up
        case 0x4B: return "\033[D";   // left
        case 0x4D: return "\033[C";   // right
        case 0x4F: return "\033[F";   // End
        case 0x50: return "\033[B";   // down
        case 0x51: return "\033[6~";  // Page Down
        case 0x52: return "\033[2~";  // Insert
        case 0x53: return "\033[3~";  // Delete
        default: return {};
    }
}

void press_ordinary_key(u8 key) {
    if (key >= sizeof PLAIN || PLAIN[key] == '\0') return;
    const bool is_letter = PLAIN[key] >= 'a' && PLAIN[key] <= 'z';
    const bool shifted = (held.left_shift || held.right_shift) != (is_letter && held.caps_lock);
    char letter = shifted ? SHIFTED[key] : PLAIN[key];
    if (held.control && letter >= '@' && letter <= '~') letter &= 0x1F;
    deliver({&letter, 1});
}

void take_scan_code(u8 code) {
    const bool extended = held.extended;
    held.extended = code == EXTENDED;
    const bool down = (code & RELEASED) == 0;
    const u8 key = code & ~RELEASED;
    if (key == CONTROL) {
        held.control = down;
    } else if (extended) {
        if (down) deliver(extended_key(key));
    } else if (key == LEFT_SHIFT) {
        held.left_shift = down;
    } else if (key == RIGHT_SHIFT) {
        held.right_shift = down;
    } else if (down && key == CAPS_LOCK) {
        held.caps_lock = !held.caps_lock;
    } else if (down) {
        press_ordinary_key(key);
    }
}

// Empties the controller, and passes the keyboard's bytes to `take`.
void read_controller(void (*take)(u8 code)) {
    while (true) {
        const u8 status = arch::in8(STATUS_PORT);
        if (status == NO_CONTROLLER || (status & HAS_DATA) == 0) return;
        const u8 code = arch::in8(DATA_PORT);
        if ((status & FROM_MOUSE) == 0) take(code);
    }
}

}  // namespace

void attach_keyboard(void (*listener)(std::string_view bytes)) {
    deliver = listener;
    arch::on_irq(KEYBOARD_IRQ, [] { read_controller(take_scan_code); });
}

void set_up_keyboard() {
    held = {};
    read_controller([](u8) {});
}

}  // namespace drivers
