/* The memory that main.rs gives to both processors. A program begins at the first byte. */
ENTRY(start)

MEMORY {
    FLASH (rx) : ORIGIN = 0x00010000, LENGTH = 252K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 64K
}

SECTIONS {
    .text : { KEEP(*(.start)) *(.text .text.*) *(.rodata .rodata.*) . = ALIGN(8); } > FLASH
    .data : ALIGN(8) { data_start = .; *(.data .data.*) data_end = .; } > RAM AT > FLASH
    data_in_flash = LOADADDR(.data);
    .bss (NOLOAD) : { *(.bss .bss.*) *(COMMON) } > RAM
    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
