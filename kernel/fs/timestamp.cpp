// Apart from the rest, so that the file systems can be linked on the host without a clock driver.
#include "kernel/drivers/clock.h"
#include "kernel/fs/inode.h"

namespace fs {

u32 timestamp() { return drivers::wall_clock() / SECOND; }

}  // namespace fs
