// A guest program that does what the tests of the octavo command tell it to.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int copy(FILE* from, FILE* to) {
    if (from == NULL || to == NULL) return 1;
    for (int byte; (byte = getc(from)) != EOF;) putc(byte, to);
    return fclose(to) != 0;
}

int main(int argc, char** argv) {
    const char* verb = argc > 1 ? argv[1] : "";
    if (strcmp(verb, "arguments") == 0) {
        for (int i = 2; i < argc; i++) fwrite(argv[i], strlen(argv[i]) + 1, 1, stdout);
        return 0;
    }
    if (strcmp(verb, "copy") == 0) return copy(stdin, stdout);
    if (strcmp(verb, "save") == 0) return copy(stdin, fopen(argv[2], "w"));
    if (strcmp(verb, "show") == 0) return copy(fopen(argv[2], "r"), stdout);
    if (strcmp(verb, "raise") == 0) return raise(atoi(argv[2]));
    if (strcmp(verb, "exit") == 0) {
        fputs("out", stdout);
        fputs("err", stderr);
        return atoi(argv[2]);
    }
    if (strcmp(verb, "interrupt") == 0) {
        // The kernel logs its refusal of the setting while the line is half written.
        FILE* stream = strcmp(argv[2], "out") == 0 ? stdout : stderr;
        fputs("half", stream);
        fflush(stream);
        FILE* setting = fopen("/proc/sys/vm/policy", "w");
        fputs("nonsense", setting);
        fclose(setting);
        fputs(" a line\n", stream);
        return 0;
    }
    if (strcmp(verb, "crash") == 0) {
        fputs("half", stderr);
        *(volatile int*)16 = 1;
    }
    if (strcmp(verb, "hang") == 0) {
        puts("hanging");
        fflush(stdout);
        for (;;) pause();
    }
    while (strcmp(verb, "flood") == 0) puts("y");
    return 2;
}
