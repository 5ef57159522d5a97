/* Uses every entry of both tables, and says what it sees. */
#include "abi.h"

#ifndef EDITION
#define EDITION "first"
#endif
#ifndef INIT_RESULT
#define INIT_RESULT 0
#endif

static const struct platform_api *api;
static uint32_t ticks;
static volatile uint32_t initialised = 1234;
static uint32_t *total_mv;

static int init(const struct platform_api *table) {
    api = table;
    api->log_inf("%s edition: table %p %x v%u, ticks %u, data %u", EDITION, table, table->magic,
                 table->version, ticks, initialised);
    int too_fast = api->set_timer_interval(99);
    api->log_wrn("timer %d %d", too_fast, api->set_timer_interval(100));
    total_mv = api->malloc(sizeof *total_mv);
    *total_mv = 0;
    return INIT_RESULT;
}

static void on_ready(bool ready) { api->log_inf("ready %d %d", ready, api->is_ready()); }

static void on_msg_received(const uint8_t *data, size_t length) {
    uint8_t reversed[19];
    for (size_t at = 0; at < length; at++) reversed[at] = data[length - 1 - at];
    api->log_inf("%zu bytes, queued %d", length, api->send_msg(reversed, length));
}

static void on_msg_sent(uint32_t id) { api->log_inf("sent %u", id); }

static void on_send_error(uint32_t id, int error) { api->log_err("lost %u: %d", id, error); }

static void on_timer(void) {
    ticks++;
    *total_mv += api->adc_read_mv(0);
    api->gpio_set(0, api->gpio_get(2));
    api->led_set(2, ticks & 1);
}

static void formats(printer print) {
    print("%d %u %s %c %02x %5d|%-4s|%%", -7, 4000000000u, "text", 'x', 10, 42, "ab");
    print("%lld %d %llx", -5000000000ll, 3, 0x1122334455667788ull);
    print("%d %d %.2f %d %llu", 1, 2, 2.5, 3, 1ull << 40);
    print("%.3s|%*d", "abcdef", 4, 9);
    print("%0200d", 1);
}

static void instructions(printer print) {
    volatile uint32_t large = 4000000000u, seven = 7;
    volatile float side = 1.5f;
    uint32_t sum, chosen, smaller = large;
    float root = side * side + 4.0f;
    __asm__("uadd8 %0, %2, %3\n sel %1, %4, %5"
            : "=&r"(sum), "=&r"(chosen)
            : "r"(0x80FF0110), "r"(0x80010101), "r"(0xAAAAAAAA), "r"(0x55555555)
            : "cc");
    __asm__("cmp %0, %1\n ite hi\n movhi %0, %1\n movls %0, #0" : "+r"(smaller) : "r"(seven) : "cc");
    __asm__("vsqrt.f32 %0, %0" : "+t"(root));
    __asm__ volatile("wfi\n wfe\n yield");
    print("%08x %08x %u %u %llu %d", sum, chosen, smaller, large / seven, (uint64_t)large * seven,
          (int)(root * 100));
}

static void heap(printer print) {
    char *text = api->malloc(3), *other = api->malloc(1);
    text[0] = 'o', text[1] = 'k', text[2] = 0, *other = '!';
    print("%s%c aligned %d", text, *other, ((uintptr_t)text | (uintptr_t)other) % 8 == 0);
    api->free(text);
    api->free(NULL);
    print("reused %d, huge %p %p", api->malloc(3) == text, api->malloc(4097), api->malloc(-1));
    int blocks = 0;
    while (api->malloc(1000)) blocks++;
    print("%d blocks", blocks);
}

/* What an earlier callback left in the processor and deep in the stack. */
static void leftovers(printer print, uint32_t mark) {
    volatile uint32_t *deep = (uint32_t *)((uintptr_t)__builtin_frame_address(0) & ~0x3FF) - 256;
    uint32_t fpu, mask;
    __asm__ volatile("vmov %0, s15\n mrs %1, primask" : "=r"(fpu), "=r"(mask));
    print("s15 %u, primask %u, stack %u", fpu, mask, *deep);
    __asm__ volatile("vmov s15, %0\n cpsid i" : : "r"(mark) : "s15");
    *deep = mark;
}

static int on_shell_cmd(const char *command, const char *args, printer print, printer error) {
    if (same(command, "count")) {
        print("%u ticks, %u mV, up %u ms", ticks, *total_mv, api->uptime_ms());
    } else if (same(command, "formats")) {
        formats(print);
    } else if (same(command, "instructions")) {
        instructions(print);
    } else if (same(command, "heap")) {
        heap(print);
    } else if (same(command, "leftovers")) {
        leftovers(print, args[0] - '0');
    } else if (same(command, "platform")) {
        uint8_t id[6] = {[5] = 0x77};
        int before = api->get_link_mask(), result = api->set_link_mask(4);
        print("mask %d %d %d", before, result, api->get_link_mask());
        bool found = api->mfg_get_dev_id(id);
        print("mfg %u %d %02x%02x%02x%02x%02x %02x", api->mfg_get_version(), found, id[0], id[1],
              id[2], id[3], id[4], id[5]);
        print("absent %d %d %d", api->adc_read_mv(9), api->gpio_get(9), api->gpio_set(2, 1));
        api->shell_print("silent %d", 1);
        api->shell_error("silent %d", 2);
    } else if (same(command, "reboot")) {
        api->reboot();
        print("reboot returned");
    } else if (same(command, "wipe")) {
        print("wiped %d", api->factory_reset());
    } else {
        error("unknown: %s (%s)", command, args ? args : "no arguments");
        return -1;
    }
    return 0;
}

CALLBACKS = {
    APP_MAGIC, ABI, init, on_ready, on_msg_received, on_msg_sent, on_send_error, on_timer,
    on_shell_cmd,
#if ABI == 4
    .build_version = 7,
#endif
};
