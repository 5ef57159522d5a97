/* The app's share of the nRF52840. The builder checks the budgets, so that it can say by how much
   one is missed; these regions only give the addresses. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x00090000, LENGTH = 252K
  RAM (rw)   : ORIGIN = 0x2003E000, LENGTH = 256K
  TWIN (rx)  : ORIGIN = 0x00100000, LENGTH = 64K
}

PHDRS
{
  flash PT_LOAD;
  ram PT_LOAD;
}

ENTRY(APP_HEAD)

SECTIONS
{
  /* What only the twin calls. It is in no segment, so it never reaches a board. */
  .twin : { KEEP(*(.twin .twin.*)) } > TWIN :NONE

  /* One section, so that every gap has the filler and reads as erased flash in every format.
     Text comes last: a longer message then moves no code. */
  .text :
  {
    KEEP(*(.head))
    *(.text .text.*)
    *(.rodata .rodata.*)
    . = ALIGN(4);
  } > FLASH :flash =0xFFFFFFFF

  /* The platform zeroes the RAM before `init`. */
  .bss (NOLOAD) : { *(.bss .bss.* COMMON) } > RAM :ram

  /* Nothing copies initial values to RAM, so the builder refuses an image that has any. */
  .data : { *(.data .data.*) } > RAM

  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.*) }
}
