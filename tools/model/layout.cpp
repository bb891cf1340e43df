#include "tools/model/layout.h"

#include <algorithm>
#include <bit>
#include <set>

namespace model {
namespace {

// Each page present takes memory on the host.
constexpr u64 MOST_PAGES = u64{1} << 22;

// The bytes in use from `first` to `last`. Both are included, so a span can end at 2^64 - 1.
struct Span {
    u64 process = 0;
    u64 first = 0;
    u64 last = 0;

    // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that <=> is compared with
    auto operator<=>(const Span&) const = default;
};

// Takes "PROCESS@" off the front of `text`, if it is there.
u64 take_process(std::string& text) {
    const size_t at = text.find('@');
    if (at == std::string::npos) return 0;
    const u64 process = parse_number(text.substr(0, at));
    text.erase(0, at + 1);
    return process;
}

// In address order, and not overlapping.
std::vector<Span> declared_regions(const Arguments& arguments, u64 address_bits) {
    std::vector<Span> spans;
    if (arguments.has("--process-size")) {
        spans.push_back({0, 0, arguments.number("--process-size", 1) - 1});
    }
    for (std::string text : arguments.list("--region")) {
        const u64 process = take_process(text);
        const std::vector<std::string> parts = fields(text, 2, 2, "START:SIZE");
        const u64 start = parse_number(parts[0]);
        const u64 size = parse_number(parts[1]);
        if (size == 0) refuse("--region: '{}' is empty", text);
        spans.push_back({process, start, checked_add(start, size - 1, "the end of " + text)});
    }
    std::sort(spans.begin(), spans.end());
    for (size_t i = 0; i < spans.size(); i++) {
        if (spans[i].last > all_ones(address_bits)) {
            refuse("the process reaches {:#x}, which does not fit in {} bits (see --address-bits)",
                   spans[i].last, address_bits);
        }
        if (i > 0 && spans[i].process == spans[i - 1].process &&
            spans[i].first <= spans[i - 1].last) {
            refuse("--region: two regions overlap at {:#x}", spans[i].first);
        }
    }
    return spans;
}

// What the references use of one page.
struct Touched {
    u64 order = 0;  // how many other pages were touched first
    Span span;
};
using TouchedPages = std::map<PageId, Touched>;

TouchedPages touched_pages(const References& references, const Layout& layout) {
    TouchedPages pages;
    references.for_each([&](const Reference& reference) {
        const Span bytes{reference.process, reference.address,
                         reference.address + (reference.size - 1)};
        if (bytes.last > all_ones(layout.address_bits)) {
            refuse("{} does not fit in {} bits (see --address-bits)", reference.text(),
                   layout.address_bits);
        }
        const Touched fresh{pages.size(), bytes};
        Span& span = pages.try_emplace(layout.page_of(reference), fresh).first->second.span;
        span.first = std::min(span.first, bytes.first);
        span.last = std::max(span.last, bytes.last);
    });
    return pages;
}

// Takes each run of adjacent pages for one region, from its lowest byte used to its highest.
std::vector<Span> touched_regions(const TouchedPages& pages, const Layout& layout) {
    std::vector<Span> spans;
    for (const auto& [page, touched] : pages) {
        if (!spans.empty() && spans.back().process == page.process &&
            spans.back().last / layout.page_size + 1 == page.number) {
            spans.back().last = touched.span.last;
        } else {
            spans.push_back(touched.span);
        }
    }
    return spans;
}

void map_as_told(const Arguments& arguments, Layout& layout) {
    for (std::string text : arguments.list("--map")) {
        const u64 process = take_process(text);
        const std::vector<std::string> parts = fields(text, 2, 2, "PAGE:FRAME");
        const u64 page = parse_number(parts[0]);
        if (page > layout.last_page) {
            refuse("--map: '{}' is beyond the last page, {}", text, layout.last_page);
        }
        if (!layout.frames.emplace(PageId{process, page}, parse_number(parts[1])).second) {
            refuse("--map: '{}' maps a page for the second time", text);
        }
    }
}

void map_regions(const std::vector<Span>& spans, Layout& layout) {
    for (const Span& span : spans) {
        const u64 first = span.first / layout.page_size;
        const u64 more = span.last / layout.page_size - first;
        if (more >= MOST_PAGES - std::min<u64>(layout.frames.size(), MOST_PAGES)) {
            refuse("the model holds at most {} pages: use a smaller process or larger pages",
                   MOST_PAGES);
        }
        for (u64 i = 0; i <= more; i++) {
            layout.frames.try_emplace({span.process, first + i}, layout.frames.size());
        }
    }
}

// Counts the bytes of the spans' pages that no span covers. Two spans may share a page.
void report_fragmentation(const std::vector<Span>& spans, const Layout& layout, Report& report) {
    constexpr std::string_view WHAT = "the memory in use";
    u64 used = 0;
    u64 pages = 0;
    std::optional<PageId> previous;
    for (const Span& span : spans) {
        const PageId first{span.process, span.first / layout.page_size};
        const PageId last{span.process, span.last / layout.page_size};
        used = checked_add(used, checked_add(span.last - span.first, 1, WHAT), WHAT);
        pages += last.number - first.number + (previous == first ? 0 : 1);
        previous = last;
    }
    const u64 wasted = checked_multiply(pages, layout.page_size, WHAT) - used;
    report.say("Internal fragmentation: {} x {} - {} in use = {}", counted(pages, "page"),
               layout.page_size, used, bytes_text(wasted));
    report.set("pages", pages);
    report.set("internal_fragmentation_bytes", wasted);
}

void report_geometry(const Layout& layout, Report& report) {
    report.say("{}-bit addresses, pages of {}", layout.address_bits, bytes_text(layout.page_size));
    if (std::has_single_bit(layout.page_size)) {
        const u64 offset_bits = std::countr_zero(layout.page_size);
        report.say("An address is {} of page number and {} of offset",
                   counted(layout.address_bits - offset_bits, "bit"), offset_bits);
    }
}

}  // namespace

std::optional<u64> Layout::frame_of(PageId page) const {
    const auto found = frames.find(page);
    return found == frames.end() ? std::nullopt : std::optional(found->second);
}

Options layout_options() {
    return {{"--address-bits", "N", "Width of a virtual address, up to 64", "32"},
            {"--page-size", "SIZE", "Bytes in a page", "4K"},
            {"--process-size", "SIZE", "The process uses this many bytes from address 0"},
            {"--region", "START:SIZE", "It uses these bytes (default: the pages touched)", "",
             Option::List},
            {"--map", "PAGE:FRAME", "The pages present (default: all in use, in order)", "",
             Option::List}};
}

Layout make_layout(const Arguments& arguments, const References& references, Report& report) {
    Layout layout;
    layout.address_bits = arguments.number("--address-bits", 1, 64);
    layout.page_size = arguments.number("--page-size", 1);
    const u64 last_address = all_ones(layout.address_bits);
    if (layout.page_size - 1 > last_address) {
        refuse("--page-size {} is more than {} bits can address", layout.page_size,
               layout.address_bits);
    }
    layout.last_page = last_address / layout.page_size;
    report_geometry(layout, report);

    const TouchedPages touched = touched_pages(references, layout);
    std::vector<Span> spans = declared_regions(arguments, layout.address_bits);
    if (arguments.has("--map")) {
        map_as_told(arguments, layout);
    } else if (!spans.empty()) {
        map_regions(spans, layout);
    } else {
        for (const auto& [page, use] : touched) layout.frames[page] = use.order;
        spans = touched_regions(touched, layout);
        if (!spans.empty()) {
            report.say("Guessed from the addresses: {} in use (--region would be exact)",
                       counted(spans.size(), "region"));
        }
    }
    if (spans.empty()) {
        report.say("Internal fragmentation: half a page for each region, on average");
        report.set("pages", u64{layout.frames.size()});
        report.set("internal_fragmentation_bytes", Value());
    } else {
        report_fragmentation(spans, layout, report);
    }

    std::set<u64> processes;
    for (const auto& [page, use] : touched) processes.insert(page.process);
    for (const auto& [page, frame] : layout.frames) processes.insert(page.process);
    layout.processes = std::max<u64>(processes.size(), 1);
    return layout;
}

}  // namespace model
