#include <unistd.h>

#include <cctype>
#include <cstdio>

#include "userland/lib/files.h"
#include "userland/lib/options.h"

namespace {

constexpr Usage usage = {"wc [-l] [-w] [-c] [FILE...]\nCounts lines, words and bytes.", 0,
                         any_number};

enum { lines, words, bytes, kinds };
bool wanted[kinds];
long long totals[kinds];

void print(const long long* counts, const char* name) {
    const char* gap = "";
    for (int kind = 0; kind < kinds; kind++) {
        if (!wanted[kind]) continue;
        printf("%s%lld", gap, counts[kind]);
        gap = " ";
    }
    printf(equal(name, "-") ? "\n" : " %s\n", name);
}

bool count_file(const char* path) {
    const int file = open_input(path);
    if (file < 0) return false;
    long long counts[kinds] = {};
    unsigned char buffer[4096];
    bool in_word = false;
    ssize_t length = 0;
    while ((length = read(file, buffer, sizeof buffer)) > 0) {
        counts[bytes] += length;
        for (const unsigned char byte : std::span(buffer, length)) {
            if (byte == '\n') counts[lines]++;
            if (!in_word && !isspace(byte)) counts[words]++;
            in_word = !isspace(byte);
        }
    }
    if (length < 0) warn("%s", path);
    if (length == 0) print(counts, path);
    for (int kind = 0; kind < kinds; kind++) totals[kind] += counts[kind];
    close(file);
    return length == 0;
}

}  // namespace

int main(int argc, char** argv) {
    const auto paths = parse_options(argc, argv, usage,
                                     {{"lines", 'l', &wanted[lines]},
                                      {"words", 'w', &wanted[words]},
                                      {"bytes", 'c', &wanted[bytes]}});
    if (!wanted[lines] && !wanted[words] && !wanted[bytes]) {
        wanted[lines] = wanted[words] = wanted[bytes] = true;
    }
    bool ok = !paths.empty() || count_file("-");
    for (const char* path : paths) ok = count_file(path) && ok;
    if (paths.size() > 1) print(totals, "total");
    return ok ? 0 : 1;
}
