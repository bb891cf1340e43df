// What start-up leaves for the rest of the kernel. kernel_main() itself is declared in
// arch/x86/boot.h.
#pragma once

#include <string_view>

// The command line, as the boot loader gave it.
extern std::string_view kernel_command_line;

// Programs the serial ports, the screen, the keyboard and the disk controller, and reads the
// clock. It may run again after the power has been off. Never sleeps.
void set_up_devices();
