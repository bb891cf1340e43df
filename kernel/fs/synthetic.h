// File systems with no disk behind them, such as /dev and /proc. Each is a constant tree of Nodes,
// and a file's text is generated when it is read.
#pragma once

#include <optional>

#include "kernel/fs/file.h"

namespace fs {

// What a node is about. For /proc/7/stat, `item` is 7. For /proc/7/fd/2 it is 2, and `owner` is 7.
// These are numbers and not pointers, because the process may go away between two reads.
struct Subject {
    u32 item = 0;
    u32 owner = 0;
};

// A long file is generated one record at a time, so that its size is no burden.
struct Query {
    // Asks to be called again, with `cursor` set to `position`.
    void continue_at(u32 position) { next = position; }

    Subject subject;
    u32 cursor = 0;  // which record to print; 0 at first
    std::optional<u32> next;
};

struct Node;

// The entries of a directory that come and go, such as processes.
struct Family {
    const Node& member;
    // The lowest item from `lowest` up that exists now. Never sleeps.
    std::optional<u32> (*first_from)(Subject directory, u32 lowest);
    // Null if an item's name is its number.
    const char* (*name_of)(u32 item) = nullptr;
};

struct Node {
    const char* name = "";
    Type type = Type::Regular;
    u16 permissions = 0444;

    // The text of a file or of a symbolic link. May sleep.
    Result<void> (*print)(TextSink& out, Query& query) = nullptr;
    // Takes what one write() wrote, less any blanks at its end. May sleep.
    Result<void> (*store)(Subject subject, std::string_view text) = nullptr;
    // For a file that is not text.
    Result<Ref<File>> (*open)(Inode& inode, Subject subject, OpenMode mode) = nullptr;
    // For a link that always says the same.
    const char* link_text = nullptr;
    // For a link that leads straight to an inode, and shows that inode's path.
    Result<Ref<Inode>> (*target)(Subject subject) = nullptr;

    std::span<const Node> children;
    const Family* family = nullptr;
    u32 device = 0;
};

constexpr Node directory_node(const char* name, std::span<const Node> children,
                              const Family* family = nullptr) {
    return {.name = name,
            .type = Type::Directory,
            .permissions = 0555,
            .children = children,
            .family = family};
}

constexpr Node link_node(const char* name, const char* text) {
    return {.name = name, .type = Type::Symlink, .permissions = 0777, .link_text = text};
}

// `type` and `device` are as for FileSystem. May sleep.
Result<void> mount_synthetic(const char* type, u32 device, const Node& root, std::string_view path);

// A whole number with no sign and no leading zero.
std::optional<u32> parse_decimal(std::string_view text);

}  // namespace fs
