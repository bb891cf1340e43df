/* The kernel's image. It is loaded at 1 MiB, and runs 3 GiB higher, inside the direct map. */
OUTPUT_FORMAT("elf32-i386")
ENTRY(boot_entry)

direct_map = 0xC0000000;

PHDRS {
    boot PT_LOAD FLAGS(5);
    text PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    /* This part runs before paging is on, so it is linked at its physical address. */
    . = 1M;
    .boot : { KEEP(*(.multiboot)) *(.boot) } :boot

    . = ALIGN(4K) + direct_map;
    kernel_start = direct_map + 1M;

    .text : AT(ADDR(.text) - direct_map) {
        /* The one page of the kernel that programs can read. Nothing else may share it. */
        KEEP(*(.vdso))
        . = ALIGN(4K);
        vdso_end = .;
        *(.text .text.*)
        text_end = .;
    } :text

    .rodata : {
        *(.rodata .rodata.* .data.rel.ro .data.rel.ro.* .got .got.plt)
        . = ALIGN(4);
        constructors_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) .init_array))
        constructors_end = .;
        user_accesses_start = .;
        KEEP(*(.user_accesses))
        user_accesses_end = .;
    }

    .note.gnu.build-id : {
        build_id_start = . + 16;  /* past the note's header */
        *(.note.gnu.build-id)
        build_id_end = .;
    }

    /* Added by the second link. It follows all code, so adding it moves no function. */
    .symbols : {
        symbols_start = .;
        KEEP(*(.symbols))
        symbols_end = .;
        BYTE(0)
    }

    .data ALIGN(4K) : {
        writable_start = .;
        /* The read-only page below the boot stack is its guard. */
        *(.boot_stack)
        *(.data .data.*)
    } :data

    .bss : {
        *(SORT_BY_ALIGNMENT(.bss) SORT_BY_ALIGNMENT(.bss.*) COMMON)
        . = ALIGN(4K);
    }
    kernel_end = .;

    /DISCARD/ : { *(.eh_frame .note.gnu.property .note.GNU-stack .comment .fini_array*) }
}

ASSERT(multiboot_header == 1M, "the Multiboot header must come first")
ASSERT(vdso_start % 4K == 0 && vdso_end - vdso_start == 4K, "the vDSO must be one whole page")
ASSERT(LOADADDR(.data) == ADDR(.data) - direct_map, "the kernel must lie in the direct map")
ASSERT(kernel_end - direct_map <= 4M, "the kernel must fit under its one page table")
