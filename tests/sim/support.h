// Short ways for a test to run the simulator.
#pragma once

#include <gtest/gtest.h>

#include "tools/sim/experiment.h"

struct Outcome {
    sim::Totals totals;
    std::string victims;  // their names, in order, with spaces between
};

Outcome simulate(const std::string& policy, u32 frames, const std::string& references,
                 const sim::Experiment& knobs = {});

// A seeded string with locality, of which a third is writes.
std::string random_string(u32 seed, u32 pages, u32 length);

// The names of the kernel's policies, and a way to name a test after one.
std::vector<std::string> kernel_policies();
std::string test_name(const testing::TestParamInfo<std::string>& info);
