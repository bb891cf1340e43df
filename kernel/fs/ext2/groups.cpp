// Block groups: their descriptors, and the bitmaps from which blocks and inodes are allocated.
#include <algorithm>
#include <bit>

#include "kernel/fs/ext2/volume.h"

namespace fs::ext2 {
namespace {

// The first clear bit from `bit` up. If there is none below `end`, a number that is not below it.
u32 first_clear(const Block& bitmap, u32 bit, u32 end) {
    while (bit < end) {
        const u32 free_bits = ~bitmap.as<u32>()[bit / 32] >> (bit % 32);
        if (free_bits != 0) return bit + std::countr_zero(free_bits);
        bit += 32 - bit % 32;
    }
    return end;
}

bool is_set(const Block& bitmap, u32 bit) {
    return (bitmap.as<u8>()[bit / 8] >> (bit % 8) & 1) != 0;
}

void flip(const Block& bitmap, u32 bit) {
    bitmap.as<u8>()[bit / 8] ^= 1U << (bit % 8);
    bitmap->dirty = true;
}

}  // namespace

u32 Volume::group_blocks(u32 index) const {
    return std::min(super_.blocks_per_group, super_.blocks - group_start(index));
}

// A group's descriptor, checked every time because on a damaged image a file may overwrite it.
Result<Volume::GroupSlot> Volume::group_slot(u32 index) {
    const u32 per_block = geometry.block_bytes / sizeof(Group);
    Block block = TRY(cache.read(super_.first_block + 1 + index / per_block));
    Group& group = block.as<Group>()[index % per_block];

    const u32 start = std::max(group_start(index), super_.first_block + 2);
    const u32 end = group_start(index) + group_blocks(index);
    const auto inside = [&](u32 first, u32 count) {
        return start <= first && first < end && count <= end - first;
    };
    if (!inside(group.block_bitmap, 1) || !inside(group.inode_bitmap, 1) ||
        !inside(group.inode_table, geometry.inode_table_blocks)) {
        return damaged("a bitmap or the inode table of group %u lies outside it", index);
    }
    if (group.free_blocks > group_blocks(index) || group.free_inodes > super_.inodes_per_group) {
        return damaged("group %u has an impossible free count", index);
    }
    return GroupSlot{std::move(block), &group};
}

bool Volume::is_metadata(const Group& group, u32 block) const {
    return block < first_ownable_block() || block == group.block_bitmap ||
           block == group.inode_bitmap || block - group.inode_table < geometry.inode_table_blocks;
}

// The first block after the superblock and the descriptors.
u32 Volume::first_ownable_block() const {
    return super_.first_block + 1 + geometry.blocks_for(u64{geometry.groups} * sizeof(Group));
}

Result<void> Volume::check_block(u32 number) {
    if (number >= first_ownable_block() && number < super_.blocks) return {};
    return damaged("a file points to block %u, which is out of range", number);
}

Result<u32> Volume::allocate_block(u32 goal) {
    if (super_.free_blocks == 0) return Error::NoSpace;
    // After a crash, a reused block must not turn up in its old file too. A block that cannot be
    // written stays dirty, and its error is for whoever syncs it.
    if (std::exchange(freed_blocks_, false)) (void)write_metadata();

    if (goal < super_.first_block || goal >= super_.blocks) goal = super_.first_block;
    u32 index = (goal - super_.first_block) / super_.blocks_per_group;
    u32 from = goal - group_start(index);
    // The goal's group is searched twice: from the goal first, and from its start last.
    for (u32 searched = 0; searched <= geometry.groups; searched++) {
        const GroupSlot slot = TRY(group_slot(index));
        if (slot.group->free_blocks != 0) {
            const Block bitmap = TRY(cache.read(slot.group->block_bitmap));
            const u32 bit = first_clear(bitmap, from, group_blocks(index));
            const u32 number = group_start(index) + bit;
            if (bit < group_blocks(index)) {
                if (is_metadata(*slot.group, number)) {
                    return damaged("block %u holds metadata but is marked free", number);
                }
                flip(bitmap, bit);
                slot.group->free_blocks--;
                slot.block->dirty = true;
                super_.free_blocks--;
                return number;
            }
        }
        index = (index + 1) % geometry.groups;
        from = 0;
    }
    return damaged("the block bitmaps disagree with the free counts");
}

Result<void> Volume::free_block(u32 number) {
    TRY(check_block(number));
    const u32 index = (number - super_.first_block) / super_.blocks_per_group;
    const GroupSlot slot = TRY(group_slot(index));
    const Block bitmap = TRY(cache.read(slot.group->block_bitmap));
    const u32 bit = number - group_start(index);
    if (!is_set(bitmap, bit) || is_metadata(*slot.group, number)) {
        return damaged("a file points to block %u, which is not its own", number);
    }
    flip(bitmap, bit);
    slot.group->free_blocks++;
    slot.block->dirty = true;
    super_.free_blocks++;
    freed_blocks_ = true;
    return {};
}

Result<u32> Volume::allocate_inode(u32 neighbour, bool is_directory) {
    if (super_.free_inodes == 0) return Error::NoSpace;
    for (u32 searched = 0; searched < geometry.groups; searched++) {
        const u32 index = (group_of_inode(neighbour) + searched) % geometry.groups;
        const GroupSlot slot = TRY(group_slot(index));
        if (slot.group->free_inodes == 0) continue;

        const Block bitmap = TRY(cache.read(slot.group->inode_bitmap));
        const u32 bit = first_clear(bitmap, 0, super_.inodes_per_group);
        const u32 number = index * super_.inodes_per_group + bit + 1;
        if (bit >= super_.inodes_per_group || number < geometry.first_inode) break;
        flip(bitmap, bit);
        slot.group->free_inodes--;
        if (is_directory) slot.group->directories++;
        slot.block->dirty = true;
        super_.free_inodes--;
        return number;
    }
    return damaged("the inode bitmaps disagree with the free counts");
}

Result<void> Volume::free_inode(u32 number, bool is_directory) {
    const GroupSlot slot = TRY(group_slot(group_of_inode(number)));
    const Block bitmap = TRY(cache.read(slot.group->inode_bitmap));
    const u32 bit = (number - 1) % super_.inodes_per_group;
    if (!is_set(bitmap, bit)) return damaged("inode %u is in use but marked free", number);
    flip(bitmap, bit);
    slot.group->free_inodes++;
    if (is_directory) slot.group->directories--;
    slot.block->dirty = true;
    super_.free_inodes++;
    return {};
}

}  // namespace fs::ext2
