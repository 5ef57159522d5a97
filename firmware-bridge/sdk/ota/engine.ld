/* The layout of an update engine's module, for GNU ld and lld. Only the twin loads it. */
ENTRY(twin_engine_table)

MEMORY {
    FLASH (rx) : ORIGIN = 0x00010000, LENGTH = 508K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}

SECTIONS {
    .text : {
        KEEP(*(.engine_table))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    /* At each boot the twin sets these to their initial values, as Zephyr does. */
    .data : { *(.data .data.*) } > RAM

    .bss (NOLOAD) : { *(.bss .bss.*) *(COMMON) } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
