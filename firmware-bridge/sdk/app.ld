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

    /* The platform never copies these values to RAM. They follow the code without a gap. */
    .data : AT(ADDR(.text) + SIZEOF(.text)) { *(.data .data.*) } > RAM

    .bss (NOLOAD) : { *(.bss .bss.*) *(COMMON) } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}

ASSERT(sidecharge_app == ORIGIN(FLASH), "the callback table must come first: use SIDECHARGE_APP")
ASSERT(SIZEOF(.text) + SIZEOF(.data) <= LENGTH(FLASH), "the app does not fit its partition")
