/* The layout of a SideCharge app, for GNU ld and lld. */
ENTRY(sidecharge_app)

MEMORY {
    FLASH (rx) : ORIGIN = 0x00090000, LENGTH = 252K
    RAM (rw) : ORIGIN = 0x2003E000, LENGTH = 8K
}

SECTIONS {
    .text : {
        KEEP(*(.app_header))
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    /* The platform never copies these values to RAM. */
    .data : { *(.data .data.*) } > RAM AT > FLASH

    .bss (NOLOAD) : { *(.bss .bss.*) *(COMMON) } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}

ASSERT(DEFINED(sidecharge_app), "the app has no callback table: declare it with SIDECHARGE_APP")
