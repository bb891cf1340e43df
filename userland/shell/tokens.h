// Splits the shell's input into words and operators, and checks their order.
#pragma once

#include "userland/lib/text.h"

enum class Kind {
    Word,
    // Redirections. The next token is always a word.
    Read,       // <
    Write,      // >
    Append,     // >>
    Duplicate,  // >& and <&
    // What ends a command.
    Pipe,        // |
    And,         // &&
    Or,          // ||
    Background,  // &
    End,         // ; or a new line
};

struct Token {
    Kind kind;
    const char* text;  // points into the input; a word still has its quotes
    size_t length;
    int descriptor;  // the one that a redirection changes
};

enum class Parse { Complete, Incomplete, Wrong };

// Fills `tokens` from `input`, which ends in a new line. Complete: every command is well formed,
// and the last token is End or Background. Incomplete: another line is needed. Wrong: it said why.
Parse tokenize(const char* input, Array<Token>& tokens);
