// fork and copy-on-write, with memory to spare. swap_test.cpp has the cases that need eviction.
#include "tests/host/support.h"

namespace host {
namespace {

MACHINE_TEST(Cow, ForkAndReadingCopyNothing) {
    auto [parent, pages] = Filled(20);
    Process& child = parent.fork();
    expect_filled(child, pages, 100, "after fork");
    expect_filled(parent, pages, 100, "after fork");
    EXPECT_SAME(user_frames(), 20, "frames in use by a parent of 20 pages and its child");
}

MACHINE_TEST(Cow, AChildsWriteIsHiddenFromItsParent) {
    auto [parent, pages] = Filled(4);
    Process& child = parent.fork();
    fill(child, pages.part(0, 3), 200);
    expect_filled(parent, pages, 100, "after the child wrote");
    expect_filled(child, pages.part(0, 3), 200, "after the child wrote");
    EXPECT_SAME(user_frames(), 7, "frames in use after 3 of 4 pages were copied");
}

// The parent goes on running, so no switch of CR3 hides a writable entry left in the TLB.
MACHINE_TEST(Cow, AParentsWriteStraightAfterForkIsHiddenFromItsChild) {
    for (const u32 count : {3, 100}) {
        auto [parent, pages] = Filled(count);
        Process& child = parent.fork();
        fill(parent, pages, 200);
        expect_filled(parent, pages, 200, "after the parent wrote");
        expect_filled(child, pages, 100, "after the parent wrote");
    }
}

MACHINE_TEST(Cow, TheWholePageIsCopied) {
    auto [parent, pages] = Filled(1);
    parent.write(pages.end - 4, 77);
    Process& child = parent.fork();
    child.write(pages[0] + 2048, 1);
    EXPECT_SAME(child.read(pages[0]), 100, "the first word of the copy");
    EXPECT_SAME(child.read(pages.end - 4), 77, "the last word of the copy");
}

MACHINE_TEST(Cow, TheLastSharerKeepsTheFrameWithoutACopy) {
    auto [parent, pages] = Filled(2);
    const u32 frames[] = {frame_number(parent, pages[0]), frame_number(parent, pages[1])};
    Process& child = parent.fork();
    child.write(pages[0], 1);
    parent.write(pages[0], 2);
    EXPECT_SAME(frame_number(parent, pages[0]), frames[0], "its frame, once the child has a copy");
    child.exit();
    parent.write(pages[1], 3);
    EXPECT_SAME(frame_number(parent, pages[1]), frames[1], "its frame, once the child has exited");
    EXPECT_SAME(user_frames(), 2, "frames in use");
}

MACHINE_TEST(Cow, ACopiedPageFaultsNoMore) {
    auto [parent, pages] = Filled(5);
    Process& child = parent.fork();
    fill(child, pages, 200);
    fill(child, pages, 300);
    EXPECT_SAME(child.traps, 5, "page faults for two rounds of writes to 5 shared pages");
}

MACHINE_TEST(Cow, ThreeGenerationsEachKeepTheirOwnWrites) {
    auto [parent, pages] = Filled(3);
    Process& child = parent.fork();
    Process& grandchild = child.fork();
    fill(child, pages, 200);
    fill(parent, pages, 300);
    expect_filled(grandchild, pages, 100, "after its parent and grandparent wrote");
    parent.exit();
    expect_filled(child, pages, 200, "after its parent exited");
    EXPECT_SAME(user_frames(), 6, "frames in use by two processes of 3 pages");
}

MACHINE_TEST(Cow, AChildOutlivesItsParent) {
    auto [parent, pages] = Filled(6);
    Process& child = parent.fork();
    parent.exit();
    expect_filled(child, pages, 100, "after the parent exited");
    child.exit();
    EXPECT_SAME(user_frames(), 0, "frames in use after both exited");
}

MACHINE_TEST(Cow, AReadOnlyRegionIsNotMadeWritableByACopy) {
    auto [parent, pages] = Filled(1);
    EXPECT_OK(parent->protect(pages, READ_ONLY));
    Process& child = parent.fork();
    EXPECT_ERROR(child.try_access(pages[0], Access::Write), Error::Protection);
    EXPECT_OK(child->protect(pages, READ_WRITE));
    fill(child, pages, 200);
    expect_filled(parent, pages, 100, "after the child used mprotect and wrote");
}

MACHINE_TEST(Cow, AnInaccessiblePageIsInheritedToo) {
    auto [parent, pages] = Filled(2);
    EXPECT_OK(parent->protect(pages, NO_ACCESS));
    Process& child = parent.fork();
    EXPECT_ERROR(child.try_access(pages[0], Access::Read), Error::Protection);
    EXPECT_OK(child->protect(pages, READ_WRITE));
    expect_filled(child, pages, 100, "after PROT_NONE was lifted");
}

MACHINE_TEST(Cow, AWriteNeverReachesTheZeroPage, .settings = "zero_page=on") {
    Process& process = Process::create();
    const Pages pages = map_anonymous(process, 2);
    process.read(pages[0]);
    process.write(pages[0], 5);
    EXPECT_SAME(process.read(pages[0]), 5, "the word that was written");
    EXPECT_SAME(process.read(pages[0] + 4), 0, "the word beside it");
    EXPECT_SAME(process.read(pages[1]), 0, "an untouched page");
}

MACHINE_TEST(Cow, TheKernelsWriteForASystemCallCopiesThePageToo) {
    auto [parent, pages] = Filled(1);
    Process& child = parent.fork();
    {
        const Process::Call call(child);
        EXPECT_OK(vm::write_user(pages[0], u32{200}));
    }
    expect_filled(child, pages, 200, "after the kernel wrote for the child");
    expect_filled(parent, pages, 100, "after the kernel wrote for the child");
}

MACHINE_TEST(Cow, ThreeHundredProcessesShareOneFrame, .memory_pages = 2400) {
    auto [parent, pages] = Filled(1);
    Process* last = &parent;
    for (u32 i = 1; i < 300; i++) last = &last->fork();
    EXPECT_SAME(user_frames(), 1, "frames in use");
    fill(parent, pages, 200);
    expect_filled(*last, pages, 100, "after the first of 300 sharers wrote");
}

}  // namespace
}  // namespace host
