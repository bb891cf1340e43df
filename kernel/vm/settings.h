// The memory manager's knobs. Each is an option on the kernel command line and a file in
// /proc/sys/vm, and each may be changed while the system runs.
#pragma once

#include <span>
#include <string_view>

#include "kernel/vm/policy/policy.h"
#include "lib/format.h"

namespace vm {

// How frames are shared out. All but Global give each process a pool and a quota.
enum class Allocation : u8 { Global, Equal, Proportional, Priority, WorkingSet, FaultFrequency };

struct Settings {
    u32 frames = 0;  // the cap on frames for user pages; 0 for none
    const PolicyKind* policy = nullptr;
    PolicyOptions policy_options;
    Allocation allocation = Allocation::Global;
    bool pageout_daemon = true;
    bool page_buffering = true;
    bool read_ahead = true;
    bool fault_around = true;
    bool zero_page = true;
    bool prezero = true;
    bool load_control = true;
    bool prefer_distant = false;
    u32 fail_allocation = 0;  // checked build: the Nth allocation from now fails
};
extern Settings settings;

struct Setting {
    const char* name;
    // Writes the value, with no newline.
    void (*show)(TextSink& out);
    // Changes the value. On failure nothing changes, and `why` gets the cause. Call after init().
    Result<void> (*change)(std::string_view value, TextSink& why);
};

std::span<const Setting> all_settings();
// Null if there is none of that name.
const Setting* find_setting(std::string_view name);

}  // namespace vm
