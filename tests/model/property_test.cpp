// Seeded random exercises, checked against plainer ways of getting the same answer.
#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <set>

#include "tools/model/allocator.h"
#include "tools/model/cache.h"
#include "tools/model/page_tables.h"

namespace model {
namespace {

class Seeded : public testing::TestWithParam<int> {
protected:
    u64 any() { return random_(); }
    u64 below(u64 limit) { return random_() % limit; }

private:
    std::mt19937_64 random_{static_cast<u64>(GetParam())};
};
INSTANTIATE_TEST_SUITE_P(Seeds, Seeded, testing::Range(0, 40));

TEST_P(Seeded, EveryPageTableGivesTheAddressThatShiftsAndMasksGive) {
    const u64 offset_bits = 4 + below(10);
    Layout layout{.address_bits = offset_bits + 4 + below(61 - offset_bits),
                  .page_size = u64{1} << offset_bits};
    layout.last_page = all_ones(layout.address_bits - offset_bits);
    std::vector<PageId> pages;
    for (u64 frame = 0; frame < 100; frame++) {
        pages.push_back({below(3), (any() & layout.last_page) >> below(20)});
        if (frame % 2 == 0) layout.frames.try_emplace(pages.back(), frame);
    }
    const u64 levels = 1 + below(4);
    const LinearTable linear(layout, 4);
    const MultilevelTable tree(layout, 4, MultilevelTable::share_bits(layout, 4, levels));
    const HashedTable hashed(layout, 4, 1 + below(40));
    const InvertedTable inverted(layout, 4, 100, std::nullopt);
    const InvertedTable anchored(layout, 4, 100, 1 + below(40));

    for (const PageId page : pages) {
        const u64 offset = below(layout.page_size);
        std::optional<u64> expected;
        if (layout.frames.contains(page)) expected = layout.frames[page] << offset_bits | offset;
        const Reference reference{.process = page.process,
                                  .address = page.number << offset_bits | offset};
        for (const Scheme* table :
             std::vector<const Scheme*>{&linear, &tree, &hashed, &inverted, &anchored}) {
            Lookup lookup(false);
            table->translate(reference, lookup);
            ASSERT_EQ(lookup.physical, expected);
            if (table == &tree && expected) {
                ASSERT_EQ(lookup.table_reads, levels);
            }
        }
    }
}

TEST_P(Seeded, LruHitsExactlyWhenFewerBlocksThanWaysCameBetween) {
    const CacheShape shape{.sets = 1 + below(4), .ways = 1 + below(5), .asids = 2};
    Cache cache(shape);
    std::vector<PageId> history;
    for (int i = 0; i < 300; i++) {
        const PageId now{below(2), below(16)};
        std::set<PageId> between;
        auto past = history.rbegin();
        for (; past != history.rend() && *past != now; ++past) {
            if (past->number % shape.sets == now.number % shape.sets) between.insert(*past);
        }
        ASSERT_EQ(cache.access(now.process, now.number, false).hit,
                  past != history.rend() && between.size() < shape.ways);
        history.push_back(now);
    }
}

TEST_P(Seeded, AWriteBackCacheLosesNoWriteAndNoWiredLine) {
    Cache cache({.sets = 2,
                 .ways = 3,
                 .replacement = static_cast<Replacement>(below(3)),
                 .seed = any(),
                 .write_back = true});
    cache.wire(0);
    std::set<u64> unwritten;
    for (int i = 0; i < 300; i++) {
        const u64 block = below(12);
        const bool write = below(2) == 0;
        const CacheOutcome outcome = cache.access(0, block, write);
        ASSERT_TRUE(outcome.hit || block != 0);
        ASSERT_EQ(outcome.memory_writes,
                  outcome.evicted ? unwritten.erase(outcome.evicted->block) : 0);
        if (write) unwritten.insert(block);
        ASSERT_EQ(cache.dirty_entries(), unwritten.size());
    }
}

// Where a fit puts `size` bytes, found by looking at each byte. A free byte is a space.
std::optional<u64> fit_by_scanning(const std::string& memory, Fit fit, u64 size) {
    std::vector<std::pair<u64, u64>> holes;  // (rank, start)
    for (size_t start = memory.find(' '); start != std::string::npos;) {
        const size_t end = std::min(memory.find_first_not_of(' ', start), memory.size());
        const u64 length = end - start;
        const u64 rank = fit == Fit::Best ? length : fit == Fit::Worst ? ~length : 0;
        if (length >= size) holes.emplace_back(rank, start);
        start = memory.find(' ', end);
    }
    if (holes.empty()) return std::nullopt;
    return std::min_element(holes.begin(), holes.end())->second;
}

TEST_P(Seeded, FirstBestAndWorstFitAgreeWithAMapOfEveryByte) {
    for (const Fit fit : {Fit::First, Fit::Best, Fit::Worst}) {
        std::string memory(200, ' ');
        Allocator allocator(fit, {memory.size()}, 1);
        for (int i = 0; i < 200; i++) {
            const char owner = static_cast<char>('a' + below(20));
            if (below(30) == 0) {
                allocator.compact();
                std::erase(memory, ' ');
                memory.resize(200, ' ');
            } else if (memory.find(owner) != std::string::npos) {
                allocator.release({owner});
                std::replace(memory.begin(), memory.end(), owner, ' ');
            } else {
                const u64 size = 1 + below(40);
                const std::optional<u64> start = fit_by_scanning(memory, fit, size);
                ASSERT_EQ(allocator.allocate({owner}, size), start);
                if (start) memory.replace(*start, size, size, owner);
            }
            ASSERT_EQ(allocator.usage().free,
                      static_cast<u64>(std::count(memory.begin(), memory.end(), ' ')));
        }
    }
}

TEST_P(Seeded, BuddyBlocksStayAlignedAndMergeBackIntoOne) {
    Allocator allocator(Fit::Buddy, {1024}, 4);
    std::set<std::string> owners;
    for (int i = 0; i < 200; i++) {
        const std::string owner = std::to_string(below(20));
        if (owners.erase(owner) > 0) {
            allocator.release(owner);
        } else if (allocator.allocate(owner, 1 + below(150))) {
            owners.insert(owner);
        }
        u64 end = 0;
        for (const Block& block : allocator.blocks()) {
            ASSERT_TRUE(block.start == end && block.start % block.size == 0);
            ASSERT_TRUE(block.free() ||
                        block.size == std::bit_ceil(std::max<u64>(block.wanted, 4)));
            end += block.size;
        }
        ASSERT_EQ(end, 1024U);
    }
    for (const std::string& owner : owners) allocator.release(owner);
    EXPECT_EQ(allocator.usage().largest_hole, 1024U);
}

TEST_P(Seeded, ANumberMeansTheSameInEveryBase) {
    const u64 number = any() >> below(64);
    EXPECT_EQ(parse_number(std::to_string(number)), number);
    const u64 round = number << below(64);
    EXPECT_EQ(parse_number(short_text(round)), round);
    EXPECT_EQ(parse_number(fmt::format("{:#X}", number)), number);
    EXPECT_EQ(parse_number(fmt::format("{:#b}", number)), number);
    EXPECT_EQ(parse_number(fmt::format("{}MiB", number >> 20)), number >> 20 << 20);
}

}  // namespace
}  // namespace model
