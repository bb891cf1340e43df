// Several processes do random things at once, and all that they see is compared with the model.
//
// An operation takes effect at some moment between its call and its return. The model is changed
// when the call returns, which is exact because the kernel does not sleep after that moment. The
// exception is a change of a file's size, which is looked for before each use of the model.
#pragma once

#include <deque>
#include <list>

#include "tests/host/random/model.h"

namespace host::model {

// All that a seed decides before the machine boots.
struct Scenario {
    explicit Scenario(u32 seed);
    std::string describe() const;

    Config config;
    u32 steps = 600;
    bool scarce = false;     // swap and the files' disk may fill up, and processes be killed
    bool failing = false;    // disks fail now and then
    bool switching = false;  // the policy and the allocation mode change along the way
};

class World {
public:
    explicit World(const Scenario& scenario);
    // Returns once the steps are used up, and everything has been read back.
    void run();

private:
    struct Actor {
        Process& process;
        Space space;
    };

    // world.cpp
    void start(Process& process, const Space& space);
    void live(Actor& actor);
    void step(Actor& actor);
    void read_everything(Actor& actor);
    void check_disk(Object& object);
    void notice_sizes();
    void note(const Actor& actor, const std::string& what);
    [[noreturn]] void fail(const Actor& actor, const std::string& why);
    bool is_excused(const Actor& actor, Error error) const;
    bool succeeded(const Actor& actor, Error error, Error expected = Error::None);
    void fork(Actor& actor);
    void leave(Actor& actor);
    void kill_another(Actor& actor);
    void administer(Actor& actor);
    void toggle_swap(Actor& actor);

    // accesses.cpp
    VirtAddr pick_word(const Actor& actor) const;
    Error outcome(const Actor& actor, const Operand& operand) const;
    void compare(const Actor& actor, VirtAddr address, u32 expected, u32 found);
    void execute(Actor& actor, std::span<Operand> operands);
    void touch(Actor& actor);
    void sweep(Actor& actor);
    void direct_io(Actor& actor);
    void read_file(Actor& actor);
    void write_file(Actor& actor);
    void truncate_file(Actor& actor);
    void sync_file(Actor& actor);

    // calls.cpp
    Pages pick_range(const Actor& actor) const;
    void map(Actor& actor);
    void unmap(Actor& actor);
    void protect(Actor& actor);
    void lock(Actor& actor);
    void unlock(Actor& actor);
    void remap(Actor& actor);
    void discard(Actor& actor);
    void visit_own_table(Actor& actor);
    void advise(Actor& actor);

    Scenario scenario_;
    u32 steps_left_;
    u32 next_value_ = 0x10000000;
    std::list<Actor> actors_;
    std::vector<std::shared_ptr<Object>> files_;
    MockDisk second_disk_;
    bool toggling_swap_ = false;
    std::deque<std::string> history_;
};

}  // namespace host::model
