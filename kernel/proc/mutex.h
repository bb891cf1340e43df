// A lock that may be held across a sleep. Code that does not sleep needs none.
#pragma once

#include "kernel/vm/wait.h"

namespace proc {

// Waiters get it in the order in which they came. It is not recursive.
class Mutex : NonCopyable {
public:
    // May sleep. Fails with Interrupted, without the lock, on a signal named by `signals`.
    Result<void> lock(WakeOn signals);
    void lock() { (void)lock(WakeOn::NoSignal); }
    // Never sleeps.
    void unlock();

    bool locked() const { return owner_ != nullptr; }
    // Whether the running thread has it.
    bool held() const;

private:
    List<WaitQueue::Sleeper, &WaitQueue::Sleeper::link> waiters_;
    Thread* owner_ = nullptr;
};

// Holds a mutex until the end of the scope:
//
//   const Lock lock(mutex);
//   const Lock lock = TRY(Lock::take(mutex, WakeOn::Kill));
class [[nodiscard]] Lock {
public:
    Lock() = default;
    explicit Lock(Mutex& mutex) : mutex_(&mutex) { mutex.lock(); }
    Lock(Lock&& other) noexcept : mutex_(std::exchange(other.mutex_, nullptr)) {}
    ~Lock() {
        if (mutex_ != nullptr) mutex_->unlock();
    }

    static Result<Lock> take(Mutex& mutex, WakeOn signals) {
        TRY(mutex.lock(signals));
        Lock lock;
        lock.mutex_ = &mutex;
        return lock;
    }

private:
    Mutex* mutex_ = nullptr;
};

}  // namespace proc
