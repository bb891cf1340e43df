// The VGA text screen, as a small ANSI terminal: enough for a line editor, `clear` and `top`.
#pragma once

#include <string_view>

#include "lib/types.h"

namespace drivers {

constexpr int SCREEN_COLUMNS = 80;
constexpr int SCREEN_ROWS = 25;

// Looks for the card, and shows on it all that the screen should hold.
void set_up_screen();

// Does nothing if there is no card. Never sleeps.
void write_to_screen(std::string_view text);

// Whether there is text to the left of the cursor. Known with no card too.
bool screen_is_in_mid_line();

}  // namespace drivers
