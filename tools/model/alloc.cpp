// `model alloc`: plays a list of requests against an Allocator.
#include <set>

#include "tools/model/allocator.h"
#include "tools/model/command.h"

namespace model {
namespace {

Allocator make_allocator(const Arguments& arguments, Fit fit) {
    arguments.refuse_both("--memory", "--holes");
    const std::vector<u64> holes = arguments.has("--holes")
                                       ? arguments.numbers("--holes", 1)
                                       : std::vector<u64>{arguments.number("--memory", 1)};
    return {fit, holes, arguments.number("--unit", 1)};
}

class Exercise {
public:
    Exercise(const Arguments& arguments, Report& report)
        : report_(report),
          fit_(static_cast<Fit>(
              arguments.choice("--fit", {"first", "best", "worst", "next", "buddy"}))),
          compact_on_failure_(arguments.has("--compact")),
          allocator_(make_allocator(arguments, fit_)) {
        if (compact_on_failure_) check_can_compact();
        report_.say("Start: {}", picture());
    }

    void play(const std::string& operation) {
        const size_t equals = operation.find('=');
        if (operation == "compact") {
            report_.say("Compact");
            compact();
        } else if (operation.starts_with("free:")) {
            release(operation.substr(operation.find(':') + 1));
        } else if (equals != std::string::npos) {
            allocate(operation.substr(0, equals), parse_number(operation.substr(equals + 1)));
        } else if (operation.find_first_of("0123456789") == 0) {
            allocate(fmt::format("P{}", requests_ + 1), parse_number(operation));
        } else {
            refuse("'{}' should be NAME=SIZE, SIZE, free:NAME or compact", operation);
        }
        report_.say("  {}", picture());
    }

    void summarize() {
        const Usage usage = allocator_.usage();
        report_.say("Failed requests: {} of {}", failures_, requests_);
        report_.say("Free: {} in {}; the largest is {}", bytes_text(usage.free),
                    counted(usage.holes, "hole"), short_text(usage.largest_hole));
        report_.say("External fragmentation: {:.4g}% of free memory is outside the largest hole",
                    100 * usage.external());
        report_.say("Internal fragmentation: {}", bytes_text(usage.internal));
        if (compactions_ > 0) {
            report_.say("Moved by {}: {}", counted(compactions_, "compaction"), bytes_text(moved_));
        }
        report_.results = {{"failed_requests", failures_},
                           {"free_bytes", usage.free},
                           {"holes", usage.holes},
                           {"largest_hole", usage.largest_hole},
                           {"external_fragmentation", usage.external()},
                           {"internal_fragmentation_bytes", usage.internal},
                           {"compactions", compactions_},
                           {"moved_bytes", moved_}};
        report_.lists.try_emplace("requests");
        for (const Block& block : allocator_.blocks()) {
            report_.lists["blocks"].push_back(
                {{"start", block.start},
                 {"size", block.size},
                 {"owner", block.free() ? Value() : Value(block.owner)}});
        }
    }

private:
    void allocate(const std::string& name, u64 size) {
        if (name.empty()) refuse("a request needs a name before its '='");
        if (size == 0) refuse("{} asks for no bytes", name);
        if (allocator_.holds(name)) refuse("{} is already allocated", name);
        requests_++;
        report_.say("{} asks for {}", name, short_text(size));
        std::optional<u64> start = allocator_.allocate(name, size);
        say_steps();
        const Usage usage = allocator_.usage();
        const bool scattered = !start && usage.free >= allocator_.rounded(size);
        if (!start) {
            report_.say("  no hole fits: {} free, the largest hole is {} ({})",
                        short_text(usage.free), short_text(usage.largest_hole),
                        scattered ? "external fragmentation" : "out of memory");
        }
        if (scattered && compact_on_failure_) {
            compact();
            start = allocator_.allocate(name, size);
            say_steps();
        }
        if (!start) {
            failures_++;
            unserved_.insert(name);
        } else {
            unserved_.erase(name);
        }
        report_.lists["requests"].push_back(
            {{"name", name}, {"size", size}, {"at", or_null(start)}});
    }

    void release(const std::string& name) {
        // One list of operations must do for every fit, though some fail where others do not.
        if (unserved_.erase(name) > 0) {
            report_.say("Free {}: its request failed, so nothing changes", name);
            return;
        }
        if (!allocator_.holds(name)) refuse("cannot free '{}': it is not allocated", name);
        report_.say("Free {}", name);
        allocator_.release(name);
        say_steps();
    }

    void check_can_compact() const {
        if (fit_ == Fit::Buddy) refuse("buddy cannot compact: a block's address names its buddy");
    }

    void compact() {
        check_can_compact();
        moved_ = checked_add(moved_, allocator_.compact(), "the number of bytes moved");
        compactions_++;
        say_steps();
    }

    void say_steps() {
        for (const std::string& step : allocator_.take_steps()) report_.say("  {}", step);
    }

    std::string picture() const {
        std::string row;
        for (const Block& block : allocator_.blocks()) {
            row += block.free() ? fmt::format("({})", short_text(block.size))
                                : fmt::format("[{} {}]", block.owner, short_text(block.size));
        }
        return row;
    }

    Report& report_;
    Fit fit_;
    bool compact_on_failure_;
    Allocator allocator_;
    std::set<std::string> unserved_;
    u64 requests_ = 0;
    u64 failures_ = 0;
    u64 compactions_ = 0;
    u64 moved_ = 0;
};

void run(const Arguments& arguments, Report& report) {
    Exercise exercise(arguments, report);
    for (const std::string& operation : arguments.list("operations")) exercise.play(operation);
    exercise.summarize();
}

}  // namespace

Command alloc_command() {
    return {"alloc",
            "Contiguous allocation by first, best, worst or next fit, or buddy",
            {"--fit best --holes 100,500,200,300,600 212 417 112 426",
             "--memory 100 --compact A=30 B=30 C=30 free:B D=35",
             "--fit buddy --memory 256K A=21K B=60K free:A"},
            {{"operations", "OP", "NAME=SIZE, SIZE (named P1, P2, ...), free:NAME or compact", "",
              Option::List},
             {"--fit", "NAME", "first, best, worst, next or buddy", "first"},
             {"--memory", "SIZE", "Start from this much empty memory"},
             {"--holes", "SIZE,...", "Start from these separate holes", "", Option::List},
             {"--unit", "SIZE", "Round requests up to this; buddy's smallest block", "1"},
             {"--compact", "", "Compact when that lets a request succeed", "", Option::Flag}},
            run};
}

}  // namespace model
