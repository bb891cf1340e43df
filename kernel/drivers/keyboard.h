// The PS/2 keyboard, with the US layout.
#pragma once

#include <string_view>

namespace drivers {

// `listener` gets the bytes that a terminal would send for each key, in an interrupt handler.
void attach_keyboard(void (*listener)(std::string_view bytes));

// Forgets the keys pressed so far, so that the controller can interrupt for the next one.
void set_up_keyboard();

}  // namespace drivers
