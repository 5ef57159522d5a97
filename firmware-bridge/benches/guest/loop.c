/* The least that runs an app: a loop of ticks, and a platform that answers as an idle home would.
 * It leaves the guest only to report, so the emulator around it runs at its best. */
#include "sidecharge.h"

enum { FIRST_TICK_MS = 10000, TICK_MS = 100, UNPLUGGED_MV = 2980 };
enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, EXIT_OK = 0x20026, EXIT_ERROR = 0x20023 };

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define FPU_ON (0xFu << 20)

/* These come from loop.ld. The emulator loads the app and the number of ticks. */
extern const struct app_callbacks app;
extern const uint32_t ticks_wanted;
extern char stack_top[];

static uint32_t now_ms, pilot_readings;
static int charge_block;
static bool unconfirmed;

static int send_msg(const uint8_t *data, size_t length) {
    unconfirmed = true;
    return 0;
}

static int adc_read_mv(int channel) {
    if (channel != ADC_PILOT) return 0;
    pilot_readings++;
    return UNPLUGGED_MV;
}

static int gpio_set(int pin, int level) {
    if (pin == PIN_CHARGE_BLOCK) charge_block = level;
    return 0;
}

static int gpio_get(int pin) { return pin == PIN_CHARGE_BLOCK ? charge_block : 0; }
static bool is_ready(void) { return true; }
static int get_link_mask(void) { return LINK_LORA; }
static uint32_t uptime_ms(void) { return now_ms; }
static int accept(uint32_t setting) { return 0; }
static void led_set(int led, bool on) {}
static void discard(const char *format, ...) {}

/* An idle app needs none of the entries left null. A call of one ends in `fault`. */
__attribute__((section(".platform"))) static const struct platform_api platform = {
    .magic = PLATFORM_API_MAGIC,
    .version = PLATFORM_API_VERSION,
    .send_msg = send_msg,
    .is_ready = is_ready,
    .get_link_mask = get_link_mask,
    .set_link_mask = accept,
    .adc_read_mv = adc_read_mv,
    .gpio_get = gpio_get,
    .gpio_set = gpio_set,
    .led_set = led_set,
    .uptime_ms = uptime_ms,
    .set_timer_interval = accept,
    .log_inf = discard,
    .log_err = discard,
    .log_wrn = discard,
};

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(uint32_t number) {
    char text[12], *first = text + sizeof text;
    *--first = '\0';
    *--first = '\n';
    do *--first = '0' + number % 10;
    while (number /= 10);
    semihost(SYS_WRITE0, (uintptr_t)first);
}

static void fault(void) { semihost(SYS_EXIT, EXIT_ERROR); }

void reset(void) {
    CPACR = FPU_ON;
    __asm__ volatile("dsb; isb");
    if (app.init(&platform) != 0) fault();
    if (app.on_ready) app.on_ready(true);

    now_ms = FIRST_TICK_MS;
    for (uint32_t left = ticks_wanted; left > 0; left--) {
        app.on_timer();
        if (unconfirmed) {
            unconfirmed = false;
            if (app.on_msg_sent) app.on_msg_sent(0);
        }
        now_ms += TICK_MS;
    }
    print((now_ms - FIRST_TICK_MS) / TICK_MS);
    print(pilot_readings);
    semihost(SYS_EXIT, EXIT_OK);
}

/* Every fault escalates to the hard fault, which is the last of these. */
__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top, reset, fault, fault};
