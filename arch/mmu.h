// All that the memory manager asks of the hardware. arch/x86/ implements it with the real MMU,
// and tests/host/ with a software one.
#pragma once

#include "lib/address.h"

// Physical memory as the kernel sees it: byte N of this array is physical address N.
extern "C" u8 direct_map[];

namespace arch {

// User programs own the addresses below this one.
constexpr VirtAddr USER_END{0xC0000000};

template <typename T = u8>
T* to_pointer(PhysAddr address) {
    return reinterpret_cast<T*>(reinterpret_cast<std::uintptr_t>(direct_map) + address.value);
}

// `pointer` must be in the direct map: heap blocks and globals are, kernel stacks are not.
inline PhysAddr to_physical(const void* pointer) {
    return PhysAddr(reinterpret_cast<std::uintptr_t>(pointer) -
                    reinterpret_cast<std::uintptr_t>(direct_map));
}

// The page directory that maps the kernel alone. Its entries from USER_END up never change after
// boot, and every other directory starts with a copy of them.
PhysAddr kernel_directory();

// Loads CR3, which also drops every user translation from the TLB.
void load_directory(PhysAddr directory);

// Drops one page's translation from the TLB (invlpg).
void invalidate_page(VirtAddr page);

void clear_page(PhysAddr page);
void copy_page(PhysAddr to, PhysAddr from);

// Copy through the loaded page tables, taking page faults as the program itself would. They
// return the number of bytes copied, which is short if a fault could not be resolved. The caller
// has checked that the range lies below USER_END. May sleep.
size_t copy_to_user(VirtAddr to, const void* from, size_t bytes);
size_t copy_from_user(void* to, VirtAddr from, size_t bytes);

}  // namespace arch
