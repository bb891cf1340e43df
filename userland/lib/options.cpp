#include "userland/lib/options.h"

#include <getopt.h>

#include <cerrno>
#include <cstdio>

#include "userland/lib/text.h"

namespace {

constexpr int mistake = 2;
constexpr int help_code = 256;  // beyond every letter

[[noreturn]] void refuse(const Usage& usage) {
    fprintf(stderr, "usage: %.*s\n", static_cast<int>(strcspn(usage.text, "\n")), usage.text);
    exit(mistake);
}

void store(const Option& option, const char* value) {
    if (option.flag != nullptr) *option.flag = true;
    if (option.text != nullptr) *option.text = value;
    if (option.number == nullptr) return;
    char what[32];
    snprintf(what, sizeof what, "--%s", option.name);
    *option.number = parse_number(what, value, option.least, option.most);
}

}  // namespace

std::span<char*> parse_options(int argc, char** argv, const Usage& usage,
                               std::initializer_list<Option> options) {
    Text letters;
    Array<option> names;
    if (usage.options_first) letters.push('+');
    for (const Option& each : options) {
        const int code = each.letter != 0 ? each.letter : help_code + 1 + int(names.size());
        const bool has_value = each.flag == nullptr;
        names.push({each.name, has_value ? required_argument : no_argument, nullptr, code});
        if (each.letter != 0) letters.push(each.letter);
        if (each.letter != 0 && has_value) letters.push(':');
    }
    names.push({"help", no_argument, nullptr, help_code});

    argv[0] = program_invocation_short_name;  // getopt's messages begin with it
    int code = 0;
    while ((code = getopt_long(argc, argv, letters.terminated(), names.terminated(), nullptr)) >
           0) {
        if (code == '?') refuse(usage);
        if (code == help_code) {
            printf("usage: %s\n", usage.text);
            exit(0);
        }
        for (size_t i = 0; i < options.size(); i++) {
            if (names[i].val == code) store(options.begin()[i], optarg);
        }
    }

    const std::span<char*> operands(argv + optind, argv + argc);
    if (operands.size() > usage.most_operands) {
        warnx("did not expect '%s'", operands[usage.most_operands]);
        refuse(usage);
    }
    if (operands.size() < usage.least_operands) refuse(usage);
    return operands;
}

long long parse_number(const char* what, const char* text, long long least, long long most) {
    char* end = nullptr;
    const long long number = strtoll(text, &end, 10);
    if (end == text || *end != '\0' || number < least || number > most) {
        errx(mistake, "%s must be a whole number from %lld to %lld, not '%s'", what, least, most,
             text);
    }
    return number;
}
