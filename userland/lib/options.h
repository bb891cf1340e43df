// Command-line options, described by a table.
#pragma once

#include <initializer_list>
#include <span>

// Exactly one of flag, text and number says where the value goes.
struct Option {
    const char* name;  // --name
    char letter = 0;   // -l, if it has one
    bool* flag = nullptr;
    const char** text = nullptr;
    unsigned* number = nullptr;
    unsigned least = 0;
    unsigned most = ~0U;
};

struct Usage {
    const char* text;  // what --help prints after "usage: ". Errors repeat the first line.
    unsigned least_operands = 0;
    unsigned most_operands = 0;
    bool options_first = false;  // the first operand ends the options
};
constexpr unsigned any_number = ~0U;

// Stores the options and returns the operands. Exits after --help, and with 2 on a mistake.
std::span<char*> parse_options(int argc, char** argv, const Usage& usage,
                               std::initializer_list<Option> options = {});

// A decimal number from `least` to `most`. Anything else ends the program with a message that
// names `what`.
long long parse_number(const char* what, const char* text, long long least, long long most);
