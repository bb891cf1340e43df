#include "tools/model/page_tables.h"

#include <algorithm>
#include <bit>
#include <set>

namespace model {
namespace {

constexpr std::string_view TABLE_SIZE = "the table's size";

u64 page_number_bits(const Layout& layout) { return std::bit_width(layout.last_page); }

std::string entries_text(u64 entries) { return counted(entries, "entry", "entries"); }

// The size of a table of `entries`, with or without an array of bucket heads before it.
u64 report_entries(const Layout& layout, u64 entries, u64 entry_size, u64 buckets, Report& report) {
    const u64 bytes =
        checked_add(checked_multiply(entries, entry_size, TABLE_SIZE),
                    checked_multiply(buckets, word_size(layout), TABLE_SIZE), TABLE_SIZE);
    const std::string heads =
        buckets == 0 ? ""
                     : fmt::format("{} x {} + ", counted(buckets, "bucket"), word_size(layout));
    report.say("Table size: {}{} x {} = {}", heads, entries_text(entries), entry_size,
               bytes_text(bytes));
    return bytes;
}

}  // namespace

void PageTable::translate(const Reference& reference, Lookup& lookup) const {
    const PageId page = layout_.page_of(reference);
    const u64 offset = reference.address % layout_.page_size;
    lookup.note("page {}, offset {}", reference.show(page.number), reference.show(offset));
    if (const std::optional<u64> frame = find(page, reference, lookup)) {
        finish_in_frame(reference, *frame, layout_.page_size, offset, lookup);
    } else {
        lookup.note("the page is not present");
        lookup.fault = "page";
    }
}

u64 LinearTable::report_size(Report& report) const {
    const u64 each = checked_add(layout_.last_page, 1, TABLE_SIZE);
    if (layout_.processes > 1) {
        report.say("{} processes have {} each", layout_.processes, entries_text(each));
    }
    return report_entries(layout_, checked_multiply(each, layout_.processes, TABLE_SIZE),
                          entry_size_, 0, report);
}

std::optional<u64> LinearTable::find(PageId page, const Reference& reference,
                                     Lookup& lookup) const {
    lookup.table_reads++;
    lookup.note("read entry {}", reference.show(page.number));
    return layout_.frame_of(page);
}

std::vector<u64> MultilevelTable::share_bits(const Layout& layout, u64 entry_size,
                                             std::optional<u64> levels) {
    const u64 total = page_number_bits(layout);
    if (total == 0) refuse("there is only one page, so there are no bits to share among levels");
    const u64 per_page = std::bit_width(std::max<u64>(layout.page_size / entry_size, 2)) - 1;
    const u64 count = levels.value_or(divide_up(total, per_page));
    if (count > total) refuse("a page number of {} bits cannot have {} levels", total, count);
    // With more levels than page-sized tables allow, the bits are shared evenly.
    const bool even = per_page * (count - 1) >= total;
    std::vector<u64> bits(count, even ? total / count : per_page);
    for (u64 i = 0; even && i < total % count; i++) bits[i]++;
    if (!even) bits[0] = total - per_page * (count - 1);
    return bits;
}

MultilevelTable::MultilevelTable(const Layout& layout, u64 entry_size,
                                 const std::vector<u64>& level_bits)
    : PageTable(layout), entry_size_(entry_size) {
    u64 shift = 0;
    for (const u64 bits : level_bits) shift = checked_add(shift, bits, "the sum of --level-bits");
    if (shift != page_number_bits(layout)) {
        refuse("--level-bits adds up to {}, but a page number has {} bits", shift,
               page_number_bits(layout));
    }
    for (const u64 bits : level_bits) {
        shift -= bits;
        levels_.push_back({bits, shift});
    }
}

bool MultilevelTable::entry_valid(const Level& level, PageId page) const {
    const u64 prefix = page.number >> level.shift;
    const auto first = layout_.frames.lower_bound({page.process, prefix << level.shift});
    return first != layout_.frames.end() && first->first.process == page.process &&
           first->first.number >> level.shift == prefix;
}

u64 MultilevelTable::valid_entries(const Level& level) const {
    u64 count = 0;
    for (auto page = layout_.frames.begin(); page != layout_.frames.end(); count++) {
        const PageId first = page->first;
        page = layout_.frames.upper_bound({first.process, first.number | all_ones(level.shift)});
    }
    return count;
}

u64 MultilevelTable::report_size(Report& report) const {
    u64 total = 0;
    u64 tables = layout_.processes;
    for (size_t i = 0; i < levels_.size(); i++) {
        const u64 entries = checked_add(all_ones(levels_[i].bits), 1, TABLE_SIZE);
        const u64 each = checked_multiply(entries, entry_size_, TABLE_SIZE);
        const u64 bytes = checked_multiply(tables, each, TABLE_SIZE);
        report.say("Level {} ({}): {} x {} x {} = {}", i + 1, counted(levels_[i].bits, "bit"),
                   counted(tables, "table"), entries_text(entries), entry_size_, bytes_text(bytes));
        report.lists["levels"].push_back(
            {{"bits", levels_[i].bits}, {"tables", tables}, {"bytes", bytes}});
        total = checked_add(total, bytes, TABLE_SIZE);
        tables = valid_entries(levels_[i]);
    }
    report.say("Table size: {}", bytes_text(total));
    return total;
}

std::optional<u64> MultilevelTable::find(PageId page, const Reference& reference,
                                         Lookup& lookup) const {
    for (const Level& level : levels_) {
        const u64 prefix = page.number >> level.shift;
        lookup.table_reads++;
        lookup.note("level {}: read entry {}", lookup.table_reads,
                    reference.show(prefix & all_ones(level.bits)));
        if (!entry_valid(level, page)) return std::nullopt;
    }
    return layout_.frame_of(page);
}

HashChains::HashChains(const Layout& layout, u64 buckets) : buckets_(buckets) {
    for (const auto& [page, frame] : layout.frames) {
        chains_[bucket_of(page)].emplace_back(frame, page);
    }
    for (auto& [bucket, chain] : chains_) std::sort(chain.begin(), chain.end());
}

u64 HashChains::bucket_of(PageId page) const { return (page.number + page.process) % buckets_; }

std::optional<u64> HashChains::find(PageId page, const Reference& reference, Lookup& lookup) const {
    lookup.table_reads++;
    lookup.note("read the head of bucket ({} + process {}) mod {} = {}",
                reference.show(page.number), page.process, buckets_, bucket_of(page));
    const auto chain = chains_.find(bucket_of(page));
    if (chain == chains_.end()) return std::nullopt;
    for (const auto& [frame, entry] : chain->second) {
        lookup.table_reads++;
        lookup.note("read the entry for page {} of process {}: {}", reference.show(entry.number),
                    entry.process, entry == page ? "a match" : "no match");
        if (entry == page) return frame;
    }
    return std::nullopt;
}

u64 HashedTable::report_size(Report& report) const {
    return report_entries(layout_, layout_.frames.size(), entry_size_, chains_.buckets(), report);
}

std::optional<u64> HashedTable::find(PageId page, const Reference& reference,
                                     Lookup& lookup) const {
    return chains_.find(page, reference, lookup);
}

InvertedTable::InvertedTable(const Layout& layout, u64 entry_size, u64 frames,
                             std::optional<u64> buckets)
    : PageTable(layout), entry_size_(entry_size), frames_(frames) {
    std::set<u64> taken;
    for (const auto& [page, frame] : layout.frames) {
        if (frame >= frames) {
            refuse("frame {} is in use, but --memory holds only {}", frame,
                   counted(frames, "frame"));
        }
        if (!taken.insert(frame).second) {
            refuse("an inverted table has one entry for frame {}, so two pages cannot share it",
                   frame);
        }
    }
    if (buckets) chains_.emplace(layout, *buckets);
}

u64 InvertedTable::report_size(Report& report) const {
    report.say("Physical memory has {}, and the table has an entry for each",
               counted(frames_, "frame"));
    return report_entries(layout_, frames_, entry_size_, chains_ ? chains_->buckets() : 0, report);
}

std::optional<u64> InvertedTable::find(PageId page, const Reference& reference,
                                       Lookup& lookup) const {
    if (chains_) return chains_->find(page, reference, lookup);
    const std::optional<u64> frame = layout_.frame_of(page);
    lookup.table_reads += frame ? *frame + 1 : frames_;
    lookup.note("search entries 0 to {}: {}", reference.show(lookup.table_reads - 1),
                frame ? "the last one matches" : "none matches");
    return frame;
}

}  // namespace model
