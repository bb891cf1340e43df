// Turns a word as typed into the arguments that it stands for.
#include <fnmatch.h>
#include <sys/stat.h>

#include <cctype>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/shell/shell.h"

namespace {

// Adds the files that match `pattern`, a part at a time. `prefix` is the path matched so far.
void match_files(const char* prefix, const char* pattern, Strings& matches) {
    const size_t length = strcspn(pattern, "/");
    Text part;
    part.append(pattern, length);

    Strings names;
    names.add("");  // stands between two slashes, or before the first
    names.add(".");
    names.add("..");
    const size_t unlisted = names.size();
    const bool wild = strpbrk(part.terminated(), "*?") != nullptr;
    if (!list_folder(*prefix == '\0' ? "." : prefix, names)) return;

    for (size_t i = wild ? unlisted : 0; i < names.size(); i++) {
        if (fnmatch(part.terminated(), names[i], FNM_PERIOD) != 0) continue;
        Text path;
        path.append(prefix);
        path.append(names[i]);
        if (pattern[length] == '\0') {
            matches.add(path.terminated());
        } else {
            path.push('/');
            match_files(path.terminated(), pattern + length + 1, matches);
        }
    }
}

class Expander {
public:
    Expander(Strings& fields, bool one_field) : fields_(fields), one_field_(one_field) {}

    void expand(const char* at, const char* end) {
        while (at < end) {
            const char c = *at++;
            if (quote_ != 0 && c == quote_) {
                quote_ = 0;
            } else if (quote_ == 0 && (c == '\'' || c == '"')) {
                quote_ = c;
                started_ = true;
            } else if (c == '\\' && (quote_ == 0 || (quote_ == '"' && strchr("$`\"\\\n", *at)))) {
                if (*at != '\n') add(*at, true);
                at++;
            } else if (c == '$' && quote_ != '\'') {
                at = add_variable(at);
            } else {
                add(c, quote_ != 0);
            }
        }
        started_ = started_ || one_field_;
        end_field();
    }

private:
    void add(char c, bool quoted) {
        const bool wildcard = !quoted && (c == '*' || c == '?');
        if (!wildcard && strchr("*?[\\", c) != nullptr) pattern_.push('\\');
        pattern_.push(c);
        field_.push(c);
        wild_ = wild_ || wildcard;
        started_ = true;
    }

    void end_field() {
        const size_t before = fields_.size();
        if (wild_ && !one_field_) match_files("", pattern_.terminated(), fields_);
        if (started_ && fields_.size() == before) fields_.add(field_.terminated());
        field_.clear();
        pattern_.clear();
        started_ = wild_ = false;
    }

    void add_value(const char* value) {
        for (; value != nullptr && *value != '\0'; value++) {
            if (quote_ == 0 && !one_field_ && isspace(static_cast<unsigned char>(*value))) {
                end_field();
            } else {
                add(*value, quote_ != 0);
            }
        }
    }

    void add_number(int number) {
        char digits[12];
        snprintf(digits, sizeof digits, "%d", number);
        add_value(digits);
    }

    // "$@" keeps the arguments apart, even in quotes.
    void add_arguments(bool apart) {
        if (apart && shell.arguments.size() == 1) started_ = !field_.empty();
        for (size_t i = 1; i < shell.arguments.size(); i++) {
            if (i > 1 && apart) end_field();
            if (i > 1 && !apart) add_value(" ");
            started_ = started_ || quote_ != 0;
            add_value(shell.arguments[i]);
        }
    }

    // `at` follows a dollar sign. Returns where the word goes on.
    const char* add_variable(const char* at) {
        const bool braces = *at == '{';
        const char* name = braces ? at + 1 : at;
        size_t length = name_length(name);
        if (length == 0 && strchr("?$!#@*0123456789", *name) != nullptr) length = 1;
        if (length == 0 || (braces && name[length] != '}')) {
            add('$', true);
            return at;
        }
        if (*name == '?') {
            add_number(shell.status);
        } else if (*name == '$') {
            add_number(shell.pid);
        } else if (*name == '!') {
            if (shell.last_background != 0) add_number(shell.last_background);
        } else if (*name == '#') {
            add_number(static_cast<int>(shell.arguments.size()) - 1);
        } else if (*name == '@' || *name == '*') {
            add_arguments(*name == '@' && !one_field_);
        } else if (isdigit(*name)) {
            const size_t index = *name - '0';
            if (index < shell.arguments.size()) add_value(shell.arguments[index]);
        } else {
            Text variable;
            variable.append(name, length);
            add_value(getenv(variable.terminated()));
        }
        return name + length + (braces ? 1 : 0);
    }

    Strings& fields_;
    bool one_field_;
    Text field_;
    Text pattern_;  // the field again, with all but its wildcards escaped
    char quote_ = 0;
    bool started_ = false;  // "" is a field, but an empty variable is none
    bool wild_ = false;
};

}  // namespace

size_t name_length(const char* text) {
    if (*text >= '0' && *text <= '9') return 0;
    size_t length = 0;
    while (isalnum(static_cast<unsigned char>(text[length])) || text[length] == '_') length++;
    return length;
}

void expand(const Token& word, Strings& fields, bool one_field) {
    Expander(fields, one_field).expand(word.text, word.text + word.length);
}
