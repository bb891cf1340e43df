#include "kernel/vm/policy/history.h"

namespace vm {

History::~History() {
    while (Note* note = oldest_first_.pop_front()) destroy(note);
}

// Takes `note`, which may be null, out of the history.
History::Note* History::detach(Note* note) {
    if (note == nullptr) return nullptr;
    oldest_first_.remove(*note);
    keys_.remove(*note);
    return note;
}

void History::remember(u32 key, u32 stamp, u32 limit) {
    // A limit that has fallen is reached one note at a time.
    if (keys_.size() > limit) destroy(detach(oldest_first_.front()));
    Note* note = keys_.size() < limit ? make<Note>().take().release() : nullptr;
    if (note == nullptr) note = detach(oldest_first_.front());
    if (note == nullptr) return;

    note->key = key;
    note->stamp = stamp;
    oldest_first_.push_back(*note);
    keys_.insert(*note, [](const Note& a, const Note& b) { return a.key < b.key; });
}

std::optional<u32> History::take(u32 key) {
    Note* note = keys_.first_where([&](const Note& other) { return other.key >= key; });
    if (note == nullptr || note->key != key) return std::nullopt;
    const u32 stamp = note->stamp;
    destroy(detach(note));
    return stamp;
}

}  // namespace vm
