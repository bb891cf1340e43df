// The things that the simulator can be asked for. Each reads the trace and prints its answer.
#pragma once

#include "tools/sim/experiment.h"
#include "tools/sim/table.h"

namespace sim {

constexpr u32 MAX_WINDOW = 50'000'000;

struct Context {
    References& references;
    Progress& progress;
    Style style;
};

void print_totals(const Context& context, const std::vector<Run>& runs);
void print_runs(const Context& context, const Experiment& experiment);
// With JSON or CSV, a row for each step of each run.
void print_steps(const Context& context, const Experiment& experiment);
void print_distances(const Context& context);
// LRU's faults for each of `frames`, or if there are none, for every size that makes a difference.
void print_curve(const Context& context, const std::vector<u32>& frames);
// The size of the working set after every `every` references, and after the last.
void print_working_set(const Context& context, u32 window, u64 every);
// The reference string, in the form that refstring takes.
void print_references(const Context& context);

}  // namespace sim
