#include "userland/shell/tokens.h"

#include <cctype>

namespace {

struct Operator {
    const char* text;
    Kind kind;
    int descriptor;
};

// Longer spellings come first.
constexpr Operator operators[] = {
    {"&&", Kind::And, -1},      {"||", Kind::Or, -1},       {">>", Kind::Append, 1},
    {">&", Kind::Duplicate, 1}, {"<&", Kind::Duplicate, 0}, {">", Kind::Write, 1},
    {"<", Kind::Read, 0},       {"|", Kind::Pipe, -1},      {"&", Kind::Background, -1},
    {";", Kind::End, -1},       {"\n", Kind::End, -1},
};

bool is_redirection(Kind kind) { return kind >= Kind::Read && kind <= Kind::Duplicate; }

Parse unsupported(const char* what) {
    warnx("this small shell has no %s", what);
    return Parse::Wrong;
}

// False if no operator starts at `at`.
bool scan_operator(const char* at, Token& token) {
    const size_t digits = isdigit(at[0]) && (at[1] == '<' || at[1] == '>') ? 1 : 0;
    for (const Operator& candidate : operators) {
        const size_t length = strlen(candidate.text);
        if (strncmp(at + digits, candidate.text, length) != 0) continue;
        const int descriptor = digits == 1 ? at[0] - '0' : candidate.descriptor;
        token = {candidate.kind, at, digits + length, descriptor};
        return true;
    }
    return false;
}

Parse scan_word(const char* start, Token& token) {
    char quote = 0;
    const char* at = start;
    for (; quote != 0 || strchr(" \t\r\n;&|<>", *at) == nullptr || *at == '\0'; at++) {
        if (*at == '\0') return Parse::Incomplete;
        if (*at == quote) {
            quote = 0;
        } else if (quote == '\'') {
            continue;
        } else if (*at == '\\') {
            at++;
        } else if (*at == '`' || (at[0] == '$' && at[1] == '(')) {
            return unsupported("command substitution");
        } else if (quote == 0 && (*at == '(' || *at == ')')) {
            return unsupported("subshells or functions; quote ( and )");
        } else if (quote == 0 && (*at == '\'' || *at == '"')) {
            quote = *at;
        }
    }
    token = {Kind::Word, start, static_cast<size_t>(at - start), -1};
    return Parse::Complete;
}

// Running the body of an `if` or a loop as plain commands would do harm, so they are refused.
bool is_keyword(const Token& word) {
    static constexpr const char* keywords[] = {"if", "for", "while", "until", "case", "{"};
    for (const char* keyword : keywords) {
        if (word.length == strlen(keyword) && memcmp(word.text, keyword, word.length) == 0) {
            return true;
        }
    }
    return false;
}

const char* skip_blanks(const char* at) {
    while (true) {
        at += strspn(at, " \t\r");
        if (*at == '#') return at + strcspn(at, "\n");
        if (at[0] != '\\' || at[1] != '\n') return at;
        at += 2;
    }
}

}  // namespace

Parse tokenize(const char* input, Array<Token>& tokens) {
    tokens.clear();
    Kind previous = Kind::End;
    for (const char* at = skip_blanks(input); *at != '\0'; at = skip_blanks(at)) {
        if (strncmp(at, "<<", 2) == 0) return unsupported("here-documents");
        Token token{};
        if (!scan_operator(at, token)) {
            const Parse word = scan_word(at, token);
            if (word != Parse::Complete) return word;
        }
        at += token.length;

        const bool starts_command = previous >= Kind::Pipe;
        if (starts_command && *token.text == '\n') continue;
        if (starts_command && is_keyword(token)) return unsupported("if, case, loops or { }");
        if (is_redirection(previous) && token.kind != Kind::Word) {
            warnx("a file name must follow %.*s", static_cast<int>(tokens.last().length),
                  tokens.last().text);
            return Parse::Wrong;
        }
        if (starts_command && token.kind >= Kind::Pipe) {
            warnx("a command must come before %.*s", static_cast<int>(token.length), token.text);
            return Parse::Wrong;
        }
        tokens.push(token);
        previous = token.kind;
    }
    return previous >= Kind::Background ? Parse::Complete : Parse::Incomplete;
}
