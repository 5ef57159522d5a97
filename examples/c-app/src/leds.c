#include "leds.h"

#include "charge_now.h"
#include "faults.h"
#include "interlock.h"
#include "pilot.h"
#include "thermostat.h"
#include "uplink.h"

#define COMMISSIONING_POLLS POLLS(5 * 60)
#define OFFLINE_POLLS POLLS(10 * 60)

/* Bit n of `lit` is the LED during tick n of the period. From tick 16 on it is dark. */
struct pattern {
    uint16_t lit;
    uint8_t period_ticks;
};

static const struct pattern error = {0x1, 2};
static const struct pattern commissioning = {0x1F, 10};
static const struct pattern disconnected = {0x15, 20};
static const struct pattern charge_now = {0x3FF, 20};
static const struct pattern ac_priority = {0x3, 20};
static const struct pattern charging = {0x1, 1};
static const struct pattern idle = {0x1, 100};

static const struct pattern *pattern;
static uint8_t phase_ticks;
static uint16_t age_polls, offline_polls;
static uint8_t acknowledge_ticks;
static uint8_t green_code_ticks, gap_ticks, red_code_ticks;
static bool green_is_on, red_is_on;

static const struct pattern *choose(void) {
    if (faults_flags() || pilot_state() == PILOT_UNKNOWN) return &error;
    if (offline_polls == OFFLINE_POLLS) return &error;
    if (age_polls < COMMISSIONING_POLLS && !uplink_has_delivered()) return &commissioning;
    if (offline_polls > 0) return &disconnected;
    if (charge_now_is_latched()) return &charge_now;
    if (interlock_is_blocking() && thermostat_calls()) return &ac_priority;
    return pilot_state() == PILOT_C ? &charging : &idle;
}

void leds_poll(void) {
    if (age_polls < COMMISSIONING_POLLS) age_polls++;
    if (uplink_is_ready()) {
        offline_polls = 0;
    } else if (offline_polls < OFFLINE_POLLS) {
        offline_polls++;
    }

    const struct pattern *chosen = choose();
    if (chosen != pattern) phase_ticks = 0;
    pattern = chosen;
}

/* Counts a tick off a run of slow blinks, and tells whether the LED is on during it. */
static bool blink(uint8_t *ticks) { return --*ticks % TICKS(1) >= TICKS(1) / 2; }

void leds_tick(void) {
    bool green = false, red = false;
    if (green_code_ticks > 0) {
        green = blink(&green_code_ticks);
    } else if (gap_ticks > 0) {
        gap_ticks--;
    } else if (red_code_ticks > 0) {
        red = blink(&red_code_ticks);
    } else if (acknowledge_ticks > 0) {
        green = --acknowledge_ticks % 2;
    } else {
        green = phase_ticks < 16 && (pattern->lit >> phase_ticks & 1);
        if (++phase_ticks == pattern->period_ticks) phase_ticks = 0;
    }

    if (green != green_is_on) platform->led_set(LED_GREEN, green);
    if (red != red_is_on) platform->led_set(LED_RED, red);
    green_is_on = green;
    red_is_on = red;
}

void leds_acknowledge(void) {
    if (pattern != &error) acknowledge_ticks = 6;
}

void leds_show_code(uint8_t greens, uint8_t reds) {
    green_code_ticks = greens * TICKS(1);
    gap_ticks = greens > 0 && reds > 0 ? TICKS(1) : 0;
    red_code_ticks = reds * TICKS(1);
}
