#include "arch/x86/paging.h"

#include "arch/mmu.h"
#include "arch/x86/vdso.h"

namespace {

// Intel SDM volume 3, section 4.3.
enum EntryBits : u32 { PRESENT = 1, WRITABLE = 2, USER = 4, LARGE = 0x80, GLOBAL = 0x100 };
constexpr u32 ENTRIES = 1024;

}  // namespace

extern "C" {
// boot/entry.S fills in the direct map.
alignas(PAGE_BYTES) u32 kernel_page_directory[ENTRIES];
extern const u8 kernel_start[], writable_start[];
}

namespace arch {
namespace {

alignas(PAGE_BYTES) u32 image_table[ENTRIES];

u32& directory_entry(VirtAddr address) { return kernel_page_directory[address.value / TABLE_SPAN]; }

u32& table_entry(VirtAddr address) {
    return to_pointer<u32>(
        PhysAddr(directory_entry(address)).page())[address.page_number() % ENTRIES];
}

// Loading CR3 spares global pages. Turning them off and on again does not.
void flush_global_pages() {
    constexpr u32 CR4_GLOBAL_PAGES = 1 << 7;
    u32 cr4;
    asm volatile("mov %%cr4, %0" : "=r"(cr4));
    asm volatile("mov %0, %%cr4; mov %1, %%cr4"
                 :
                 : "r"(cr4 & ~CR4_GLOBAL_PAGES), "r"(cr4)
                 : "memory");
}

}  // namespace

void protect_kernel_image() {
    const PhysRange read_only{to_physical(kernel_start), to_physical(writable_start)};
    for (u32 index = 0; index < ENTRIES; index++) {
        const PhysAddr frame = PhysAddr::of_page(index);
        image_table[index] = frame.value | PRESENT | GLOBAL;
        if (!read_only.contains(frame)) image_table[index] |= WRITABLE;
    }
    image_table[to_physical(vdso_start).page_number()] |= USER;
    directory_entry(USER_END) = to_physical(image_table).value | PRESENT | WRITABLE | USER;
    directory_entry(VirtAddr(0)) = 0;
    flush_global_pages();
}

void add_kernel_table(VirtAddr address, PhysAddr table) {
    clear_page(table);
    directory_entry(address) = table.value | PRESENT | WRITABLE;
}

void map_kernel_page(VirtAddr page, PhysAddr frame) {
    table_entry(page) = frame.value | PRESENT | WRITABLE | GLOBAL;
}

void unmap_kernel_page(VirtAddr page) {
    table_entry(page) = 0;
    invalidate_page(page);
}

bool is_kernel_memory(VirtAddr address) {
    const u32 entry = directory_entry(address);
    if ((entry & PRESENT) == 0) return false;
    return (entry & LARGE) != 0 || (table_entry(address) & PRESENT) != 0;
}

PhysAddr kernel_directory() { return to_physical(kernel_page_directory); }

void load_directory(PhysAddr directory) {
    asm volatile("mov %0, %%cr3" : : "r"(directory.value) : "memory");
}

void invalidate_page(VirtAddr page) { asm volatile("invlpg (%0)" : : "r"(page.value) : "memory"); }

}  // namespace arch
