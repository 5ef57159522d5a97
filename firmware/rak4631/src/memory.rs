//! Copying and clearing, a byte at a time. The compiler's own routines spend flash and stack to be
//! fast on long blocks, and the app has none. They are weak symbols, so these replace them.

core::arch::global_asm!(
    ".macro function name",
    ".global \\name",
    ".type \\name, %function",
    ".thumb_func",
    "\\name:",
    ".endm",
    //
    // r0: destination, r1: source, r2: length.
    ".section .text.__aeabi_memcpy, \"ax\", %progbits",
    "function __aeabi_memcpy",
    "function __aeabi_memcpy4",
    "function __aeabi_memcpy8",
    "1:  cbz r2, 2f",
    "    subs r2, #1",
    "    ldrb r3, [r1, r2]",
    "    strb r3, [r0, r2]",
    "    b 1b",
    "2:  bx lr",
    ".size __aeabi_memcpy, . - __aeabi_memcpy",
    //
    // r0: destination, r1: length, and for memset r2: value.
    ".section .text.__aeabi_memclr, \"ax\", %progbits",
    "function __aeabi_memclr",
    "function __aeabi_memclr4",
    "function __aeabi_memclr8",
    "    movs r2, #0",
    "function __aeabi_memset",
    "function __aeabi_memset4",
    "function __aeabi_memset8",
    "1:  cbz r1, 2f",
    "    subs r1, #1",
    "    strb r2, [r0, r1]",
    "    b 1b",
    "2:  bx lr",
    ".size __aeabi_memclr, . - __aeabi_memclr",
    ".purgem function",
);
