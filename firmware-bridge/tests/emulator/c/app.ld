ENTRY(callbacks)
MEMORY {
    FLASH (rx) : ORIGIN = 0x90000, LENGTH = 252K
    RAM (rw) : ORIGIN = 0x2003E000, LENGTH = 8K
}
SECTIONS {
    .text : { KEEP(*(.head)) *(.text*) *(.rodata*) } > FLASH
    .data : { *(.data*) } > RAM AT > FLASH
    .bss : { *(.bss*) } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}
