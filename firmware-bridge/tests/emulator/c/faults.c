/* Each shell command is a function that goes wrong in its own way. Most callbacks are null. */
#include "abi.h"

#define FAULT(name) __attribute__((noinline)) void name(void)
#define WORD(address) (*(volatile uint32_t *)(address))
#define NOWHERE ((void *)0x30000000)

static const struct platform_api *api;

static inline __attribute__((always_inline)) void jump(uintptr_t target) {
    __asm__ volatile("blx %0" : : "r"(target) : "lr");
}

FAULT(write_below_ram) { WORD(0x2003DFFC) = 1; }
FAULT(write_above_ram) { WORD(0x20040000) = 1; }
FAULT(write_flash) { WORD(0x90100) = 1; }
FAULT(write_table) { WORD(0x8FF08) = 1; }
FAULT(write_null) { WORD(4) = 1; }
FAULT(write_peripheral) { WORD(0x50000508) = 1; }
FAULT(read_null) { (void)WORD(8); }
FAULT(read_nowhere) { (void)WORD(NOWHERE); }
FAULT(overrun_block) { ((volatile char *)api->malloc(5))[5] = 1; }
FAULT(write_after_free) {
    void *block = api->malloc(4);
    api->free(block);
    WORD(block) = 1;
}
FAULT(free_twice) {
    void *block = api->malloc(4);
    api->free(block);
    api->free(block);
}
FAULT(undefined) { __asm__ volatile("nop\n udf #0"); }
FAULT(undefined_after_yield) { __asm__ volatile("yield\n udf #0"); }
FAULT(double_precision) { __asm__ volatile(".inst.w 0xEE300B00"); }
FAULT(breakpoint) { __asm__ volatile("bkpt #1"); }
FAULT(supervisor) { __asm__ volatile("svc #1"); }
FAULT(unaligned) { __asm__ volatile("ldrex r0, [%0]" : : "r"(0x2003E001) : "r0"); }
FAULT(unaligned_ldrd) { __asm__ volatile("ldrd r0, r1, [%0]" : : "r"(0x2003E002) : "r0", "r1"); }
FAULT(unaligned_ldm) { __asm__ volatile("ldm %0, {r0, r1}" : : "r"(0x2003E002) : "r0", "r1"); }
FAULT(divide_by_zero) { __asm__ volatile("udiv r0, r0, %0" : : "r"(0) : "r0"); }
FAULT(call_null) { jump(0); }
FAULT(call_ram) { jump(0x2003E001); }
FAULT(call_heap) { jump((uintptr_t)api->malloc(4) | 1); }
FAULT(call_platform) { jump(0x8F401); }
FAULT(call_even) { jump(0x90100); }
FAULT(spin) { for (;;) __asm__ volatile(""); }
FAULT(spin_after_it) { __asm__ volatile("cmp r0, r0\n it ne\n bxne lr\n 1: b 1b"); }
FAULT(spin_on_uptime) { while (api->uptime_ms() < 100000) {} }
FAULT(spin_on_log) { for (;;) api->log_inf("again"); }
FAULT(recurse) {
    recurse();
    __asm__ volatile("");
}
FAULT(send_nowhere) { api->send_msg(NOWHERE, 4); }
FAULT(send_everything) { api->send_msg((void *)0x2003E000, -1); }
FAULT(log_nowhere) { api->log_err(NOWHERE); }
FAULT(log_bad_text) { api->log_wrn("%d %s", 1, NOWHERE); }
FAULT(id_into_flash) { api->mfg_get_dev_id((void *)0x90000); }

static int init(const struct platform_api *table) {
    api = table;
    return 0;
}

static int on_shell_cmd(const char *command, const char *args, printer print, printer error) {
#define OFFER(name) if (same(command, #name)) name();
    OFFER(write_below_ram) OFFER(write_above_ram) OFFER(write_flash) OFFER(write_table)
    OFFER(write_null) OFFER(write_peripheral) OFFER(read_null) OFFER(read_nowhere)
    OFFER(overrun_block) OFFER(write_after_free) OFFER(free_twice)
    OFFER(undefined) OFFER(undefined_after_yield) OFFER(double_precision) OFFER(breakpoint)
    OFFER(supervisor) OFFER(unaligned) OFFER(unaligned_ldrd) OFFER(unaligned_ldm) OFFER(divide_by_zero)
    OFFER(call_null) OFFER(call_ram) OFFER(call_heap) OFFER(call_platform) OFFER(call_even)
    OFFER(spin) OFFER(spin_after_it) OFFER(spin_on_uptime) OFFER(spin_on_log) OFFER(recurse)
    OFFER(send_nowhere) OFFER(send_everything) OFFER(log_nowhere) OFFER(log_bad_text)
    OFFER(id_into_flash)
    print("survived");
    return 0;
}

CALLBACKS = {APP_MAGIC, ABI, .init = init, .on_shell_cmd = on_shell_cmd};
