// The copying half of arch/mmu.h. copy.S does the work.
#include <span>

#include "arch/mmu.h"
#include "arch/x86/trap.h"

namespace {

// Written by the USER_ACCESS macro in assembly.h.
struct UserAccess {
    u32 start;
    u32 end;
    u32 recovery;
};

}  // namespace

extern "C" {
size_t copy_until_fault(void* to, const void* from, size_t bytes);
void clear_whole_page(void* page);
void copy_whole_page(void* to, const void* from);
extern const u32 user_accesses_start[], user_accesses_end[];
}

namespace arch {
namespace {

const UserAccess* find_user_access(u32 eip) {
    const std::span all(reinterpret_cast<const UserAccess*>(user_accesses_start),
                        reinterpret_cast<const UserAccess*>(user_accesses_end));
    for (const UserAccess& access : all) {
        if (access.start <= eip && eip < access.end) return &access;
    }
    return nullptr;
}

}  // namespace

void clear_page(PhysAddr page) { clear_whole_page(to_pointer(page)); }
void copy_page(PhysAddr to, PhysAddr from) { copy_whole_page(to_pointer(to), to_pointer(from)); }

size_t copy_to_user(VirtAddr to, const void* from, size_t bytes) {
    return copy_until_fault(reinterpret_cast<void*>(to.value), from, bytes);
}

size_t copy_from_user(void* to, VirtAddr from, size_t bytes) {
    return copy_until_fault(to, reinterpret_cast<const void*>(from.value), bytes);
}

bool is_user_access(const TrapFrame& frame) { return find_user_access(frame.eip) != nullptr; }
void abandon_user_access(TrapFrame& frame) { frame.eip = find_user_access(frame.eip)->recovery; }

}  // namespace arch
