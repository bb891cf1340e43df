// Pipes, with and without a name.
#pragma once

#include "kernel/fs/file.h"

namespace fs {

// A pipe holds this much. It has frames only for what it holds, and one more while it is empty.
constexpr u32 PIPE_CAPACITY = 64 * KiB;

struct PipeEnds {
    Ref<File> reader;
    Ref<File> writer;
};

// Both ends get `flags`. Never sleeps.
Result<PipeEnds> make_pipe(OpenMode flags);

// Opens the pipe that `inode` stands for. A named one waits for its other end. May sleep.
Result<Ref<File>> open_pipe(Inode& inode, OpenMode mode);

}  // namespace fs
