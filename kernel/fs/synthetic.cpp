#include "kernel/fs/synthetic.h"

#include "kernel/fs/generated_file.h"
#include "kernel/fs/mount.h"

namespace fs {
namespace {

// The same at every lookup, and different for any two entries of one directory.
u32 inode_number(const Node& node, Subject subject) {
    constexpr u32 NODE_BITS = 16;
    const u32 which_node =
        reinterpret_cast<std::uintptr_t>(&node) / sizeof(Node) % (1U << NODE_BITS);
    return which_node + ((subject.item + subject.owner * 1024) << NODE_BITS) + 1;
}

class SyntheticInode final : public Inode {
public:
    SyntheticInode(FileSystem& owner, const Node& node, Subject subject)
        : Inode(owner, inode_number(node, subject), node.type, node.permissions),
          node_(node),
          subject_(subject) {
        attributes.device = node.device;
    }

    Result<Ref<File>> open(OpenMode mode) override {
        if (type() != Type::Regular) return Inode::open(mode);
        if (mode.write && node_.store == nullptr) return Error::AccessDenied;
        if (node_.open != nullptr) return node_.open(*this, subject_, mode);
        return Ref<File>(TRY(make_ref<GeneratedFile>(*this, mode, node_, subject_)));
    }

    Result<void> read_link(TextSink& text) override;

    Result<Ref<Inode>> magic_target() override {
        return node_.target == nullptr ? Ref<Inode>() : node_.target(subject_);
    }

    Result<Ref<Inode>> lookup(std::string_view wanted) override {
        for (const Node& child : node_.children) {
            if (wanted == child.name) return make_child(child, subject_);
        }
        const std::optional<u32> item = find_member(wanted);
        if (!item) return Error::NotFound;
        return make_child(node_.family->member, {*item, subject_.item});
    }

    Result<bool> read_entry(u32 position, DirectoryEntry& entry) override;

private:
    Result<Ref<Inode>> make_child(const Node& child, Subject subject) {
        return Ref<Inode>(TRY(make_ref<SyntheticInode>(file_system(), child, subject)));
    }
    std::optional<u32> member_from(u32 lowest) const {
        return node_.family == nullptr ? std::nullopt : node_.family->first_from(subject_, lowest);
    }
    std::optional<u32> find_member(std::string_view wanted) const;

    const Node& node_;
    Subject subject_;
};

Result<void> SyntheticInode::read_link(TextSink& text) {
    if (type() != Type::Symlink) return Error::Invalid;
    if (node_.link_text != nullptr) {
        text.write(node_.link_text);
        return {};
    }
    if (node_.target == nullptr) {
        Query query{.subject = subject_};
        return node_.print(text, query);
    }
    const Ref<Inode> target = TRY(node_.target(subject_));
    if (target->type() == Type::Fifo && target->parent() == nullptr) {
        text.print("pipe:[%u]", target->number());
    } else {
        target->print_path(text);
        if (target->deleted()) text.write(" (deleted)");
    }
    return {};
}

std::optional<u32> SyntheticInode::find_member(std::string_view wanted) const {
    if (node_.family == nullptr) return std::nullopt;
    if (node_.family->name_of == nullptr) {
        const std::optional<u32> item = parse_decimal(wanted);
        return item && member_from(*item) == item ? item : std::nullopt;
    }
    std::optional<u32> item = member_from(0);
    while (item && wanted != node_.family->name_of(*item)) item = member_from(*item + 1);
    return item;
}

// The fixed children come first. A member's position follows from its number, so a listing neither
// repeats nor misses one when others come and go.
Result<bool> SyntheticInode::read_entry(u32 position, DirectoryEntry& entry) {
    const u32 fixed = node_.children.size();
    entry = {};
    if (position < fixed) {
        const Node& child = node_.children[position];
        entry.inode = inode_number(child, subject_);
        entry.type = child.type;
        entry.next = position + 1;
        entry.name.write(child.name);
        return true;
    }
    const std::optional<u32> item = member_from(position - fixed);
    if (!item) return false;
    const Family& family = *node_.family;
    entry.inode = inode_number(family.member, {*item, subject_.item});
    entry.type = family.member.type;
    entry.next = fixed + *item + 1;
    if (family.name_of == nullptr) {
        entry.name.print("%u", *item);
    } else {
        entry.name.write(family.name_of(*item));
    }
    return true;
}

class SyntheticFileSystem final : public FileSystem {
public:
    SyntheticFileSystem(const char* type_name, u32 device_id, const Node& root_node)
        : FileSystem(type_name, device_id), root_node_(root_node) {
        stable_names = root_node.family == nullptr;
    }

    Result<Ref<Inode>> root() override {
        if (!root_) root_ = TRY(make_ref<SyntheticInode>(*this, root_node_, Subject{}));
        return root_;
    }
    Result<void> unmount() override {
        root_ = {};
        return {};
    }

private:
    const Node& root_node_;
    Ref<Inode> root_;
};

}  // namespace

Result<void> mount_synthetic(const char* type, u32 device, const Node& root,
                             std::string_view path) {
    return mount(TRY(make_ref<SyntheticFileSystem>(type, device, root)), path);
}

std::optional<u32> parse_decimal(std::string_view text) {
    constexpr size_t MOST_DIGITS = 9;
    if (text.empty() || text.size() > MOST_DIGITS || (text[0] == '0' && text != "0"))
        return std::nullopt;
    u32 number = 0;
    for (const char digit : text) {
        if (digit < '0' || digit > '9') return std::nullopt;
        number = number * 10 + (digit - '0');
    }
    return number;
}

}  // namespace fs
