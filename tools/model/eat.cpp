// Effective access time: what the TLB, the page table and page faults make of one memory access.
#include <algorithm>

#include "tools/model/command.h"

namespace model {
namespace {

// The mean time of an access that does not fault.
double resident_time(const Arguments& arguments, Report& report) {
    const double memory = arguments.time("--memory");
    if (memory == 0) refuse("--memory must be more than 0");
    const bool has_tlb = arguments.has("--hit-ratio");
    if (!has_tlb && arguments.has("--tlb")) refuse("--tlb needs --hit-ratio");
    if (!has_tlb && !arguments.has("--levels")) {
        report.say("With no --hit-ratio or --levels, translation is free: an access takes {}.",
                   time_text(memory));
        return memory;
    }

    const double lookup = arguments.time("--tlb");
    const u64 levels = arguments.number("--levels", 0, 64);
    const double miss = lookup + static_cast<double>(levels + 1) * memory;
    if (!has_tlb) {
        report.say("No TLB: ({} + the data) x {} = {}", counted(levels, "level"), time_text(memory),
                   time_text(miss));
        return miss;
    }
    const double hit = lookup + memory;
    const double ratio = arguments.probability("--hit-ratio");
    const double mean = ratio * hit + (1 - ratio) * miss;
    report.say("TLB hit: lookup {} + data {} = {}", time_text(lookup), time_text(memory),
               time_text(hit));
    report.say("TLB miss: lookup {} + ({} + the data) x {} = {}", time_text(lookup),
               counted(levels, "level"), time_text(memory), time_text(miss));
    report.say("Without faults: {:g} x {} + {:g} x {} = {}", ratio, time_text(hit), 1 - ratio,
               time_text(miss), time_text(mean));
    report.set("hit_ns", hit);
    report.set("miss_ns", miss);
    return mean;
}

// The mean time of an access that faults.
double fault_time(const Arguments& arguments, Report& report) {
    const double clean = arguments.time("--fault-time");
    if (!arguments.has("--dirty-ratio") && !arguments.has("--dirty-fault-time")) return clean;
    const double ratio = arguments.probability("--dirty-ratio");
    const double dirty = arguments.time("--dirty-fault-time");
    const double mean = (1 - ratio) * clean + ratio * dirty;
    report.say("A fault: {:g} x {} (clean victim) + {:g} x {} (dirty victim) = {}", 1 - ratio,
               time_text(clean), ratio, time_text(dirty), time_text(mean));
    return mean;
}

// Solves (1 - p) x resident + p x fault = target for p.
void solve_fault_rate(double resident, double fault, double target, Report& report) {
    if (target < resident) {
        refuse("no fault rate gives {}: an access takes {} even without faults", time_text(target),
               time_text(resident));
    }
    if (fault <= resident) refuse("--fault-time must be more than {}", time_text(resident));
    const double rate = std::min(1.0, (target - resident) / (fault - resident));
    report.say("Wanted: (1 - p) x {} + p x {} <= {}", time_text(resident), time_text(fault),
               time_text(target));
    report.say("So p <= ({0} - {1}) / ({2} - {1})", time_text(target), time_text(resident),
               time_text(fault));
    report.say("Highest fault rate: {:g}{}", rate,
               rate > 0 ? fmt::format(" (one fault in {:.0f} accesses)", 1 / rate) : "");
    report.set("target_ns", target);
    report.set("max_fault_rate", rate);
}

void run(const Arguments& arguments, Report& report) {
    arguments.refuse_both("--slowdown", "--target");
    const bool solving = arguments.has("--slowdown") || arguments.has("--target");
    const bool faulting = arguments.has("--fault-rate");
    for (const char* name : {"--fault-time", "--dirty-ratio", "--dirty-fault-time"}) {
        if (arguments.has(name) && !solving && !faulting) {
            refuse("{} needs --fault-rate, --slowdown or --target", name);
        }
    }

    const double resident = resident_time(arguments, report);
    const double fault = solving || faulting ? fault_time(arguments, report) : 0;
    report.set("no_fault_ns", resident);
    double effective = resident;
    if (faulting) {
        const double rate = arguments.probability("--fault-rate");
        effective = (1 - rate) * resident + rate * fault;
        report.say("With faults: (1 - {0:g}) x {1} + {0:g} x {2} = {3}", rate, time_text(resident),
                   time_text(fault), time_text(effective));
    }
    if (faulting || !solving) {
        const double factor = effective / arguments.time("--memory");
        report.say("Effective access time: {} ({:g} times a memory access)", time_text(effective),
                   factor);
        report.set("effective_ns", effective);
        report.set("times_memory", factor);
    }
    if (solving) {
        const double target = arguments.has("--target")
                                  ? arguments.time("--target")
                                  : resident * (1 + arguments.ratio("--slowdown"));
        solve_fault_rate(resident, fault, target, report);
    }
}

}  // namespace

Command eat_command() {
    return {
        "eat",
        "Effective access time, or the fault rate for a wanted slowdown",
        {"--memory 100ns --tlb 20ns --hit-ratio 80% --levels 1",
         "--memory 10ns --fault-time 10ms --fault-rate 0.001",
         "--memory 10ns --fault-time 10ms --slowdown 10%"},
        {{"--memory", "TIME", "One memory access, in ns, us, ms or s"},
         {"--tlb", "TIME", "One TLB lookup", "0"},
         {"--hit-ratio", "RATIO", "TLB hits, as 0.8, 80% or 4/5"},
         {"--levels", "N", "Page-table reads on a TLB miss", "1"},
         {"--fault-rate", "RATIO", "Faults for each access"},
         {"--fault-time", "TIME", "An access that faults, all told"},
         {"--dirty-ratio", "RATIO", "Faults whose victim is dirty"},
         {"--dirty-fault-time", "TIME", "Such a fault, all told"},
         {"--slowdown", "RATIO", "Find the fault rate that adds this much: 10% gives 1.1 times"},
         {"--target", "TIME", "Find the fault rate that gives this access time"}},
        run};
}

}  // namespace model
