#include "kernel/fs/path.h"

#include "kernel/fs/mount.h"
#include "kernel/fs/names.h"
#include "kernel/fs/path_text.h"

namespace fs {
namespace {

constexpr u32 MAX_LINKS_FOLLOWED = 40;
constexpr u16 ANY_EXECUTE = 0111;

// Removes the first name from `path`, with the slashes before it, and returns it.
std::string_view take_name(std::string_view& path) {
    while (!path.empty() && path.front() == '/') path.remove_prefix(1);
    size_t length = 0;
    while (length < path.size() && path[length] != '/') length++;
    const std::string_view name(path.data(), length);
    path.remove_prefix(length);
    return name;
}

// The text of symbolic links, as they are put in the place of their names. The kernel's stack is
// small, so links within links are followed in a loop and not by recursion.
class Links {
public:
    // The link's target and then `rest`, which may be part of the last result.
    Result<std::string_view> expand(Inode& link, std::string_view rest) {
        if (++followed_ > MAX_LINKS_FOLLOWED) return Error::SymlinkLoop;
        PathText& text = texts_[followed_ % 2];
        text.clear();
        TRY(link.read_link(text));
        text.write(rest);
        return text.checked();
    }

private:
    PathText texts_[2];
    u32 followed_ = 0;
};

// Finds the file that `path` names, and makes it if there is none, even at the end of a link.
Result<Ref<Inode>> find_or_create(Inode& start, std::string_view path, const OpenOptions& options,
                                  bool& created) {
    Links links;
    Place place = TRY(locate(start, path));
    while (true) {
        if (place.trailing_slash && place.is_plain()) return Error::IsDirectory;
        Result<Ref<Inode>> found = step(*place.directory, place.name);
        if (found.error() == Error::NotFound) {
            found = create(place, {.permissions = options.permissions});
            created = found.ok();
            if (found.error() != Error::Exists) return found;
            continue;  // another process got there first
        }
        Ref<Inode> inode = TRY(std::move(found));
        if (options.exclusive) return Error::Exists;
        if (inode->type() != Type::Symlink || options.follow == Follow::No) return inode;
        if (Ref<Inode> target = TRY(inode->magic_target())) return target;
        path = TRY(links.expand(*inode, {}));
        place = TRY(locate(*place.directory, path));
    }
}

}  // namespace

Result<Ref<Inode>> step(Inode& directory, std::string_view name) {
    if (!directory.is_directory()) return Error::NotDirectory;
    if (name.empty() || name == ".") return Ref<Inode>(&directory);
    if (name.size() > MAX_NAME) return Error::NameTooLong;

    Ref<Inode> inode(name == ".." ? &directory.above() : directory.remembered_child(name));
    if (!inode) {
        if (directory.deleted()) return Error::NotFound;
        Inode::Name copy = TRY(Inode::Name::copy(name));
        inode = TRY(directory.lookup(name));
        inode->remember_name(directory, std::move(copy));
    }
    while (inode->mounted != nullptr) inode = Ref<Inode>(inode->mounted);
    return inode;
}

Result<Ref<Inode>> resolve(Inode& start, std::string_view path, Follow follow) {
    if (path.empty()) return Error::NotFound;
    Links links;
    Ref<Inode> here(path.front() == '/' ? &root_directory() : &start);
    while (!path.empty()) {
        Ref<Inode> next = TRY(step(*here, take_name(path)));
        if (next->type() != Type::Symlink || (path.empty() && follow == Follow::No)) {
            here = std::move(next);
        } else if (Ref<Inode> target = TRY(next->magic_target())) {
            here = std::move(target);
        } else {
            path = TRY(links.expand(*next, path));
            if (path.starts_with('/')) here = Ref<Inode>(&root_directory());
        }
    }
    return here;
}

Result<Place> locate(Inode& start, std::string_view path) {
    if (path.empty()) return Error::NotFound;
    size_t end = path.size();
    while (end > 0 && path[end - 1] == '/') end--;
    size_t begin = end;
    while (begin > 0 && path[begin - 1] != '/') begin--;

    Place place{Ref<Inode>(end == 0 ? &root_directory() : &start),
                {path.data() + begin, end - begin},
                end != path.size()};
    if (begin != 0) place.directory = TRY(resolve(start, {path.data(), begin}));
    if (!place.directory->is_directory()) return Error::NotDirectory;
    return place;
}

Result<Ref<File>> open(Inode& start, std::string_view path, const OpenOptions& options) {
    bool created = false;
    const Ref<Inode> inode = TRY(options.create ? find_or_create(start, path, options, created)
                                                : resolve(start, path, options.follow));
    if (options.directory && !inode->is_directory()) return Error::NotDirectory;
    const OpenMode mode = options.mode;
    if (!mode.read && !mode.write) return Ref<File>(TRY(make_ref<File>(inode, mode)));

    if (inode->type() == Type::Symlink) return Error::SymlinkLoop;
    if (inode->is_directory() && (mode.write || options.create || options.truncate)) {
        return Error::IsDirectory;
    }
    Ref<File> file = TRY(inode->open(mode));
    if (options.truncate && !created && inode->type() == Type::Regular) TRY(truncate(*inode, 0));
    return file;
}

Result<Ref<File>> open_program(Inode& start, std::string_view path) {
    const Ref<Inode> inode = TRY(resolve(start, path));
    if (inode->type() != Type::Regular || (inode->attributes.permissions & ANY_EXECUTE) == 0) {
        return Error::AccessDenied;
    }
    if (inode->writers != 0) return Error::TextBusy;
    return inode->open({.read = true});
}

}  // namespace fs
