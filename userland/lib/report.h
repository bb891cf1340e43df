// Reads the files under /proc that have a name and a value on each line.
#pragma once

#include "userland/lib/text.h"

// The file as it was at one moment: /proc/meminfo, /proc/vmstat or /proc/PID/status.
class Report {
public:
    explicit Report(const char* path);

    // What follows the name, to the end of the file. Null if the file or the line is missing.
    const char* find(const char* name) const;
    // The number that follows the name. A missing line ends the program.
    long long operator[](const char* name) const;

private:
    const char* path_;
    Text text_;
};
