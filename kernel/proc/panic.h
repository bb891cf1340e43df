// panic(), which lib/log.h declares, writes its message and a backtrace with klog().
#pragma once

// Called once the report is written. Whoever owns the devices defines it: it tells the host that
// the kernel has panicked. The CPU halts when it returns.
void announce_panic();
