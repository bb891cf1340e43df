// Aging counters: each tick shifts a page's reference bit in from the left.
#include <algorithm>

#include "tools/model/command.h"

namespace model {
namespace {

void check_bits(const std::string& bits, size_t length, std::string_view what) {
    if (bits.find_first_not_of("01") != std::string::npos) {
        refuse("'{}' should be made of 0s and 1s", bits);
    }
    if (bits.size() != length)
        refuse("'{}' should have {}, {}", bits, counted(length, "bit"), what);
}

void run(const Arguments& arguments, Report& report) {
    std::vector<std::string> counters = arguments.list("counters");
    if (counters.empty()) refuse("give each page's counter, such as 11000100 01110111");
    const size_t width = counters.front().size();
    if (width > 64) refuse("a counter may have at most 64 bits, not {}", width);
    for (const std::string& counter : counters)
        check_bits(counter, width, "like the first counter");

    for (const std::string& referenced : arguments.list("--tick")) {
        check_bits(referenced, counters.size(), "one for each page");
        std::string row;
        for (size_t page = 0; page < counters.size(); page++) {
            counters[page] = referenced[page] + counters[page].substr(0, width - 1);
            row += " " + counters[page];
        }
        report.say("Tick with R bits {}:{}", referenced, row);
    }

    for (size_t page = 0; page < counters.size(); page++) {
        const u64 value = parse_number("0b" + counters[page]);
        report.say("Page {}: {} = {}", page, counters[page], value);
        report.lists["pages"].push_back({{"counter", counters[page]}, {"value", value}});
    }
    // Bit strings of one length sort as their values do.
    const auto lowest = std::min_element(counters.begin(), counters.end());
    const bool tied = std::count(counters.begin(), counters.end(), *lowest) > 1;
    const u64 victim = lowest - counters.begin();
    report.say("Victim: page {}, {} the lowest counter ({})", victim,
               tied ? "the first with" : "which has", *lowest);
    report.set("victim", victim);
}

}  // namespace

Command aging_command() {
    return {"aging",
            "Shift aging counters and pick the victim",
            {"11000100 01110111", "0000 0000 0000 --tick 101,110,010"},
            {{"counters", "BITS", "Each page's counter, from page 0", "", Option::List},
             {"--tick", "BITS,...", "The pages' R bits at each tick", "", Option::List}},
            run};
}

}  // namespace model
