#include "clock.h"

/* Ticks can come late, so these count the platform's milliseconds instead. */
struct stopwatch {
    uint32_t seconds;
    uint32_t counted_to_ms;
};

static struct stopwatch since_boot, since_set;
static uint32_t set_to_s;

static void advance(struct stopwatch *watch, uint32_t now_ms) {
#ifdef FAULT_UPTIME_WRAP
    if (now_ms < watch->counted_to_ms) return;
#endif
    uint32_t seconds = (now_ms - watch->counted_to_ms) / 1000;
    watch->seconds += seconds;
    watch->counted_to_ms += seconds * 1000;
}

void clock_poll(void) {
    uint32_t now_ms = platform->uptime_ms();
    advance(&since_boot, now_ms);
    advance(&since_set, now_ms);
}

/* The uptime could wrap before the first tick. */
void clock_init(void) { clock_poll(); }

void clock_set(uint32_t now_s) {
    since_set = (struct stopwatch){0, platform->uptime_ms()};
    set_to_s = now_s;
    platform->log_inf("clock: set to %u", now_s);
}

bool clock_is_set(void) { return set_to_s != 0; }
uint32_t clock_now_s(void) { return clock_is_set() ? set_to_s + since_set.seconds : 0; }
uint32_t clock_uptime_s(void) { return since_boot.seconds; }
uint32_t clock_since_set_s(void) { return clock_is_set() ? since_set.seconds : 0; }
