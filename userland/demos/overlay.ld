/* Places the passes of overlay.cpp. This adds to the linker's default script. */

/* The copies that are left to demand paging: ordinary text, each pass on pages of its own. */
SECTIONS {
    .paged : ALIGN(4096) {
        paged_start = .;
        *(.paged1.code) *(.paged1.table) . = ALIGN(4096);
        *(.paged2.code) *(.paged2.table) . = ALIGN(4096);
        *(.paged3.code) *(.paged3.table) . = ALIGN(4096);
        paged_end = .;
    }
} INSERT AFTER .text;

/* The overlays: all linked to run at one address, and none of them loaded by exec (INFO).
   mk/userland.mk moves each into a file of its own. */
SECTIONS {
    .overlay1 overlay_area (INFO) : { KEEP(*(.overlay1.code)) KEEP(*(.overlay1.table)) }
    .overlay2 overlay_area (INFO) : { KEEP(*(.overlay2.code)) KEEP(*(.overlay2.table)) }
    .overlay3 overlay_area (INFO) : { KEEP(*(.overlay3.code)) KEEP(*(.overlay3.table)) }
} INSERT AFTER .comment;
