// Making, moving and removing names. The rules that all file systems share are checked here.
// Everything here may sleep.
#pragma once

#include "kernel/fs/path.h"

namespace fs {

Result<Ref<Inode>> create(const Place& place, const NewInode& wanted);
Result<void> link(const Place& place, Inode& inode);
Result<void> unlink(const Place& place);
Result<void> remove_directory(const Place& place);

// Whether rename() may take a name that is in use.
enum class Replace : bool { No, Yes };
Result<void> rename(const Place& from, const Place& to, Replace replace);

}  // namespace fs
