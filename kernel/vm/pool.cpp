#include "kernel/vm/pool.h"

#include <algorithm>

#include "kernel/vm/address_space.h"
#include "kernel/vm/reclaim.h"
#include "kernel/vm/settings.h"
#include "kernel/vm/sharers.h"
#include "kernel/vm/trace.h"

namespace vm {

Pool* global_pool;
Pool* locked_pool;
constinit List<Pool, &Pool::link> replacement_pools;

Result<void> init_pools() {
    settings.policy = find_policy("clock");
    global_pool = TRY(Pool::create(Pool::Purpose::Global, *settings.policy, {})).release();
    locked_pool = TRY(Pool::create(Pool::Purpose::Locked, *find_policy("fifo"), {})).release();
    return {};
}

Result<Owned<Pool>> Pool::create(Purpose purpose, const PolicyKind& kind,
                                 const PolicyOptions& options) {
    Owned<Pool> pool = TRY(make<Pool>(purpose));
    TRY(pool->set_policy(kind, options));
    return pool;
}

Pool::Pool(Purpose purpose) : purpose_(purpose) {
    if (purpose == Purpose::Global || purpose == Purpose::Process)
        replacement_pools.push_back(*this);
}

Pool::~Pool() {
    for (Frame& frame : members_) global_pool->adopt(frame);
    if (link.linked()) replacement_pools.remove(*this);
}

Result<void> Pool::set_policy(const PolicyKind& kind, const PolicyOptions& options) {
    Owned<Policy> successor = TRY(kind.create(*this, options));
    const TlbBatch batch;
    for (Frame& frame : members_) policy_->removed(frame.page, Departure::Withdrawn);
    policy_ = std::move(successor);
    kind_ = &kind;
    for (Frame& frame : members_) introduce(frame);
    return {};
}

void Pool::introduce(Frame& frame) {
    frame.watched = false;
    frame.page = Page{.key = frame.page.key};
    policy_->added(frame.page);
}

void Pool::add(Frame& frame) {
    ASSERT(frame.state == FrameState::Loose, "a frame is in one pool at most");
    frame.state = FrameState::InUse;
    frame.pool = this;
    members_.push_back(frame);
    introduce(frame);
}

void Pool::remove(Frame& frame, Departure why) {
    ASSERT(frame.state == FrameState::InUse && frame.pool == this,
           "a frame leaves the pool that it is in");
    policy_->removed(frame.page, why);
    members_.remove(frame);
    frame.state = FrameState::Loose;
    frame.watched = false;
    frame.wants_cleaning = false;
}

void Pool::adopt(Frame& frame) {
    frame.pool->remove(frame, Departure::Withdrawn);
    add(frame);
    trace(&Tracer::frame_changed, frame);
}

void Pool::sample() {
    if (!kind_->samples) return;
    const TlbBatch batch;
    for (Frame& frame : members_) {
        if (vm::take_accessed(frame)) policy_->sampled(frame.page);
    }
}

void Pool::report_touch(Frame& frame) {
    frame.watched = false;
    policy_->touched(frame.page);
}

Frame* Pool::next_in_turn() {
    Frame* frame = members_.front();
    if (frame != nullptr) members_.move_to_back(*frame);
    return frame;
}

bool Pool::accessed(const Page& page) { return is_accessed(frame_of(page)); }

bool Pool::dirty(const Page& page) { return is_dirty(frame_of(page)); }

bool Pool::take_accessed(Page& page) {
    trace(&Tracer::sweeping, frame_of(page));
    return vm::take_accessed(frame_of(page));
}

bool Pool::evictable(const Page& page) {
    if (frame_of(page).pins > 0) count(Counter::PinnedSpared);
    return is_evictable(frame_of(page));
}

void Pool::request_cleaning(Page& page) {
    frame_of(page).wants_cleaning = true;
    cleaning_requested = true;
}

void Pool::watch(Page& page) {
    Frame& frame = frame_of(page);
    frame.watched = true;
    // A pinned page is in use at this moment, perhaps by an instruction that needs several.
    if (frame.pins > 0) return;
    for (const Sharer& sharer : frame.sharers) Mapping(sharer).set_hidden(true);
}

u32 Pool::owner(const Page& page) { return frame_of(page).owner; }

u32 Pool::distance(const Page& page) {
    if (!settings.prefer_distant || purpose_ == Purpose::Exercise) return 0;
    const Sharer* sharer = frame_of(page).sharers.front();
    if (sharer == nullptr) return USER_RANGE.pages();
    const Mapping mapping(*sharer);
    const u32 here = mapping.address().page_number();
    const u32 working = mapping.space().activity.last_fault.page_number();
    return std::max(here, working) - std::min(here, working);
}

u32 Pool::capacity() { return quota != NO_QUOTA ? quota : std::max(pageable_capacity(), 1U); }

}  // namespace vm
