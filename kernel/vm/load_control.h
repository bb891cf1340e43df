// When the working sets together exceed memory, every process waits for the disk and none gets
// anything done. Load control then stops some, so that the rest can run, and they take turns.
#pragma once

namespace vm {

// Call on every tick, and at the end of every review period. Neither sleeps.
void watch_load(bool cpu_idle);
void review_load();

}  // namespace vm
