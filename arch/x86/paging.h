// The kernel's half of every address space.
//
//   0xFFFFFFFF +---------------------------+
//              | unmapped                  |
//              +---------------------------+
//              | kernel stacks, each above | 4 KiB pages
//              | an unmapped guard page    |
//   0xFC000000 +---------------------------+
//              | the direct map of         | 4 MiB pages
//              | physical memory           |
//   0xC0400000 + - - - - - - - - - - - - - +
//              | the kernel's data         | 4 KiB pages
//              | its code (read-only)      |
//   0xC0101000 | the vDSO (user-readable)  |
//              | the first MiB             |
//   0xC0000000 +---------------------------+
#pragma once

#include "lib/address.h"

namespace arch {

constexpr VirtAddr STACK_WINDOW{0xFC000000};
// How much one page table maps.
constexpr u32 TABLE_SPAN = 4 * MiB;

// Makes the kernel's code read-only, and removes the mapping at address 0 that booting needed.
void protect_kernel_image();

// Makes the frame `table` the page table for `address`, in the stack window. Every directory copies
// the kernel's entries, so this is allowed only while there is no other.
void add_kernel_table(VirtAddr address, PhysAddr table);

// Map and unmap a page in the stack window.
void map_kernel_page(VirtAddr page, PhysAddr frame);
void unmap_kernel_page(VirtAddr page);

// Whether `address` is the kernel's and can be read without a fault.
bool is_kernel_memory(VirtAddr address);

}  // namespace arch
