#include <cstdio>

#include "userland/lib/options.h"
#include "userland/lib/report.h"

int main(int argc, char** argv) {
    bool in_mib = false;
    parse_options(argc, argv, {"free [-m]\nShows memory and swap in KiB, or with -m in MiB."},
                  {{"mebi", 'm', &in_mib}});
    const long long unit = in_mib ? 1024 : 1;
    const Report info("/proc/meminfo");
    const long long used = info["MemTotal"] - info["MemFree"] - info["Cached"];
    printf("%-5s %10s %10s %10s %10s %11s\n", in_mib ? "MiB" : "KiB", "total", "used", "free",
           "cache", "user limit");
    printf("Mem:  %10lld %10lld %10lld %10lld %11lld\n", info["MemTotal"] / unit, used / unit,
           info["MemFree"] / unit, info["Cached"] / unit, info["UserLimit"] / unit);
    printf("Swap: %10lld %10lld %10lld\n", info["SwapTotal"] / unit,
           (info["SwapTotal"] - info["SwapFree"]) / unit, info["SwapFree"] / unit);
    return 0;
}
