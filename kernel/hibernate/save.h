// Writing the image.
#pragma once

#include "kernel/hibernate/image.h"
#include "kernel/hibernate/snapshot.h"

namespace hibernate {

// The system must be settled, and the disks polled. Takes a snapshot, writes the image and cuts the
// power. So it returns either an error, whose cause is in the log, or in the resumed kernel the
// Snapshot, which lies in a free frame. Either way free frames hold junk. Never sleeps.
Result<const Snapshot*> save_and_power_off();

// The size of the image if no user page were in it.
u32 least_image_pages();

// Logs that, and gives NoSpace.
Error too_little_swap(u32 needed_pages, u32 free_pages);

}  // namespace hibernate
