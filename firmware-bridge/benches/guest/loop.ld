/* The loop's place on QEMU's mps2-an386, whose memory covers the app's addresses and starts zeroed.
 * Variables share no page with code, since QEMU would check each write to such a page. */
ENTRY(reset)

app = 0x00090000;
ticks_wanted = 0x20000000;
stack_top = 0x2003E000;

SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) }
    .platform 0x0008FF00 : { *(.platform) }
    .bss 0x20001000 (NOLOAD) : { *(.bss .bss.*) }
    /DISCARD/ : { *(.ARM.exidx*) }
}
