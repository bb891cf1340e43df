// Four ways to store a Layout: they agree on every frame, and differ in size and in table reads.
#pragma once

#include "tools/model/layout.h"
#include "tools/model/scheme.h"

namespace model {

class PageTable : public Scheme {
public:
    // `layout` must outlive the table.
    explicit PageTable(const Layout& layout) : layout_(layout) {}

    void translate(const Reference& reference, Lookup& lookup) const final;
    // Works out the size of the tables of all the processes, and returns it in bytes.
    virtual u64 report_size(Report& report) const = 0;

protected:
    // Returns the page's frame if it is present, and counts the reads that finding out takes.
    virtual std::optional<u64> find(PageId page, const Reference& reference,
                                    Lookup& lookup) const = 0;

    const Layout& layout_;
};

// One array for each process, with an entry for every page that it could have.
class LinearTable : public PageTable {
public:
    LinearTable(const Layout& layout, u64 entry_size)
        : PageTable(layout), entry_size_(entry_size) {}
    u64 report_size(Report& report) const override;

private:
    std::optional<u64> find(PageId page, const Reference& reference, Lookup& lookup) const override;

    u64 entry_size_;
};

// A tree for each process. A table below the top exists only if a page under it is present.
class MultilevelTable : public PageTable {
public:
    // `level_bits` is each level's share of the page number, from the top.
    MultilevelTable(const Layout& layout, u64 entry_size, const std::vector<u64>& level_bits);
    u64 report_size(Report& report) const override;

    // Shares out the page number's bits so that the lower tables fill a page each. With no
    // `levels`, takes the fewest with which the top table fits in a page too.
    static std::vector<u64> share_bits(const Layout& layout, u64 entry_size,
                                       std::optional<u64> levels);

private:
    struct Level {
        u64 bits = 0;
        u64 shift = 0;  // how many bits the levels below take
    };

    // Whether the entry of `level` on the way to `page` has any page present under it.
    bool entry_valid(const Level& level, PageId page) const;
    u64 valid_entries(const Level& level) const;

    std::optional<u64> find(PageId page, const Reference& reference, Lookup& lookup) const override;

    u64 entry_size_;
    std::vector<Level> levels_;
};

// Pages by (page number + process) mod buckets, each chain in the order of its frames.
class HashChains {
public:
    HashChains(const Layout& layout, u64 buckets);
    // One read for the bucket's head, and one for each entry that is compared.
    std::optional<u64> find(PageId page, const Reference& reference, Lookup& lookup) const;
    u64 buckets() const { return buckets_; }

private:
    u64 bucket_of(PageId page) const;

    u64 buckets_;
    std::map<u64, std::vector<std::pair<u64, PageId>>> chains_;  // (frame, page), by bucket
};

// One table for all processes, with an entry for each page that is present.
class HashedTable : public PageTable {
public:
    HashedTable(const Layout& layout, u64 entry_size, u64 buckets)
        : PageTable(layout), entry_size_(entry_size), chains_(layout, buckets) {}
    u64 report_size(Report& report) const override;

private:
    std::optional<u64> find(PageId page, const Reference& reference, Lookup& lookup) const override;

    u64 entry_size_;
    HashChains chains_;
};

// One table for all processes, with an entry for each frame. It is searched from frame 0, or
// through a hash anchor table if `buckets` is given.
class InvertedTable : public PageTable {
public:
    InvertedTable(const Layout& layout, u64 entry_size, u64 frames, std::optional<u64> buckets);
    u64 report_size(Report& report) const override;

private:
    std::optional<u64> find(PageId page, const Reference& reference, Lookup& lookup) const override;

    u64 entry_size_;
    u64 frames_;
    std::optional<HashChains> chains_;
};

// The bytes in a pointer, a page number or a plain entry: 4 up to 32-bit addresses, and then 8.
inline u64 word_size(const Layout& layout) { return layout.address_bits <= 32 ? 4 : 8; }

}  // namespace model
