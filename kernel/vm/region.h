// What an address space has promised: which addresses are legal, and where their contents come
// from. The page tables say only which of those promises have been kept so far.
#pragma once

#include "kernel/vm/memory_object.h"
#include "kernel/vm/pte.h"
#include "lib/tree.h"

namespace vm {

struct Protection {
    bool read = false;
    bool write = false;
    bool execute = false;

    // The MMU has no write-only or execute-only pages: any right brings the right to read.
    bool any() const { return read || write || execute; }
    bool operator==(const Protection&) const = default;
};
constexpr Protection READ_WRITE{.read = true, .write = true};

// How a program expects to go through a region.
enum class Pattern : u8 { Normal, Sequential, Random };

// The stack is the one region that grows when a program touches the addresses below it.
enum class Role : u8 { Plain, Heap, Stack };

// All that two neighbouring regions must have in common to become one.
struct RegionTraits {
    Protection protection;
    bool shared = false;    // writes go to the object, rather than to private copies
    bool may_write = true;  // false if the object was opened read-only and is shared
    bool locked = false;
    Pattern pattern = Pattern::Normal;
    Role role = Role::Plain;

    bool operator==(const RegionTraits&) const = default;
};

struct Region : RegionTraits, NonCopyable {
    Region(VirtRange addresses, const RegionTraits& traits, Ref<MemoryObject> source,
           u32 source_page);
    // May sleep, if it was the last user of a deleted file.
    ~Region();

    bool permits(Access access) const {
        return access == Access::Write ? protection.write : protection.any();
    }
    // The page of the object that `address` shows.
    u32 index_of(VirtAddr address) const {
        return first_page + (address - range.start) / PAGE_BYTES;
    }

    VirtRange range;
    Ref<MemoryObject> object;  // null for private memory that starts as zeros
    u32 first_page;
    TreeLink link;
};

// The regions of one address space, which never overlap, in order of address.
class RegionMap : NonCopyable {
public:
    static constexpr u32 MAX_REGIONS = 65530;

    // The region that holds `address`, or null.
    Region* find(VirtAddr address) const {
        Region* region = first_ending_after(address);
        return region != nullptr && region->range.start <= address ? region : nullptr;
    }
    // The region that holds `address`, else the next one up, else null.
    Region* first_ending_after(VirtAddr address) const {
        return recent_ != nullptr && recent_->range.contains(address) ? recent_ : search(address);
    }
    Region* after(const Region& region) const { return tree_.after(region); }
    Region* before(const Region& region) const { return tree_.before(region); }

    bool is_free(VirtRange range) const;
    // True if every address of the range is in some region.
    bool covers(VirtRange range) const;
    // The start of a free range of that size within `bounds`, as high as is quick to find.
    Result<VirtAddr> find_gap(u32 bytes, VirtRange bounds);

    // Makes a region that is not yet in the map. NoMemory if the map or the heap is full.
    Result<Owned<Region>> make_region(VirtRange range, const RegionTraits& traits,
                                      const Ref<MemoryObject>& object, u32 first_page) const;
    // Its range must be free.
    void insert(Owned<Region> region);
    Owned<Region> remove(Region& region);

    // Splits regions so that none crosses either end of the range. On failure nothing changes.
    Result<void> split_at_ends(VirtRange range);
    // Joins regions that continue one another, in the range and at its ends.
    void merge(VirtRange range);

    // Calls `edit` on regions that together are exactly the mapped parts of the range, splitting
    // and joining as needed. On failure nothing changes.
    template <typename Edit>
    Result<void> change(VirtRange range, Edit edit) {
        if (range.empty()) return {};
        TRY(split_at_ends(range));
        for (Region& region : overlapping(range)) edit(region);
        merge(range);
        return {};
    }

    // The regions that overlap a range. A loop over them may sleep, but not add or remove one.
    struct Overlapping {
        const RegionMap* map;
        Region* region;
        VirtAddr limit;

        Overlapping begin() const { return *this; }
        Overlapping end() const { return *this; }
        Region& operator*() const { return *region; }
        void operator++() { region = region->range.end < limit ? map->after(*region) : nullptr; }
        bool operator!=(const Overlapping& /*end*/) const {
            return region != nullptr && region->range.start < limit;
        }
    };
    Overlapping overlapping(VirtRange range) const {
        return {this, range.empty() ? nullptr : first_ending_after(range.start), range.end};
    }

    auto begin() const { return tree_.begin(); }
    auto end() const { return tree_.end(); }
    u32 size() const { return tree_.size(); }

private:
    Region* search(VirtAddr address) const;
    Result<void> split(Region* lower, VirtAddr address);
    Result<VirtAddr> find_gap_below(VirtAddr top, u32 bytes, VirtAddr bottom) const;

    Tree<Region, &Region::link> tree_;
    // The last region found. The next address asked about is usually in it too.
    mutable Region* recent_ = nullptr;
    // Where the next search for a gap starts, so that it need not pass every earlier mapping.
    VirtAddr gap_hint_ = arch::USER_END;
};

}  // namespace vm
