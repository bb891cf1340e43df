// Which pages are in which frames. Every kind of page table is built from the same layout.
#pragma once

#include <compare>

#include "tools/model/references.h"

namespace model {

struct PageId {
    u64 process = 0;
    u64 number = 0;

    // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that <=> is compared with
    auto operator<=>(const PageId&) const = default;
};

struct Layout {
    u64 address_bits = 0;
    u64 page_size = 0;
    u64 last_page = 0;             // the highest page number that an address can have
    u64 processes = 1;             // at least one, even if nothing is mapped
    std::map<PageId, u64> frames;  // the pages that are present

    PageId page_of(const Reference& reference) const {
        return {reference.process, reference.address / page_size};
    }
    std::optional<u64> frame_of(PageId page) const;
};

Options layout_options();

// The pages present are those of --map. Without it they are those of --process-size and --region,
// and without these, those that `references` touch; each gets the next frame from 0.
// Reports the pages in use and their internal fragmentation.
Layout make_layout(const Arguments& arguments, const References& references, Report& report);

}  // namespace model
