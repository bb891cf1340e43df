// Equal and proportional allocation of frames to processes.
#include "tools/model/command.h"

namespace model {
namespace {

void share_equally(u64 frames, u64 processes, Report& report) {
    report.say("Equal allocation: {} / {} = {} each", counted(frames, "frame"),
               counted(processes, "process", "processes"), frames / processes);
    report.set("frames_each", frames / processes);
}

// Returns how many frames were given out.
u64 share_by_size(u64 frames, const std::vector<u64>& sizes, Report& report) {
    u64 total = 0;
    for (const u64 size : sizes) total = checked_add(total, size, "the sum of --sizes");
    report.say("Proportional allocation: size / {} x {}, rounded down", total,
               counted(frames, "frame"));
    u64 given = 0;
    for (size_t i = 0; i < sizes.size(); i++) {
        const u64 share = checked_multiply(sizes[i], frames, "a size times --frames") / total;
        report.say("  process {}: {} / {} x {} = {}", i + 1, sizes[i], total, frames, share);
        report.lists["processes"].push_back({{"size", sizes[i]}, {"frames", share}});
        given += share;
    }
    return given;
}

void run(const Arguments& arguments, Report& report) {
    arguments.refuse_both("--processes", "--sizes");
    const u64 frames = arguments.number("--frames", 1);
    u64 spare = 0;
    if (arguments.has("--sizes")) {
        spare = frames - share_by_size(frames, arguments.numbers("--sizes", 1), report);
    } else {
        const u64 processes = arguments.number("--processes", 1);
        share_equally(frames, processes, report);
        spare = frames % processes;
    }
    report.say("Left for the free pool: {}", counted(spare, "frame"));
    report.set("spare_frames", spare);
}

}  // namespace

Command frames_command() {
    return {"frames",
            "Share frames among processes, equally or by size",
            {"--frames 100 --processes 5", "--frames 62 --sizes 10,127"},
            {{"--frames", "N", "Frames to share"},
             {"--processes", "N", "Share equally among this many"},
             {"--sizes", "N,...", "Share by these sizes or priorities", "", Option::List}},
            run};
}

}  // namespace model
