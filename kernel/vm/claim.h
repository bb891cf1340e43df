// A process may pin one page and then wait for a frame for the next. If enough processes did so at
// once, every frame would be pinned and all would wait for ever. So each first claims the most
// frames that it could pin, and waits here, holding nothing, until the claims fit in memory.
#pragma once

#include "kernel/vm/frame_allocator.h"

namespace vm {

class AddressSpace;

class FrameClaim : NonCopyable {
public:
    ~FrameClaim();

    // A process that already has a claim gets another at once: the first covers a nested fault.
    // Interrupted if the process is killed. May sleep.
    Result<void> take(u32 frame_count = MINIMUM_FRAMES);

private:
    AddressSpace* space_ = nullptr;
    u32 frames_ = 0;
};

// True if user pages hold fewer frames than claims and locks were promised.
bool claims_are_unmet();

}  // namespace vm
