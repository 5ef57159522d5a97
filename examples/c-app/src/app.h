/* What all modules share.
 *
 * After init, only the timer's thread changes the app's state. The other callbacks leave a message
 * in a mailbox, or write a word of their own, and the next poll acts on it. So no lock is needed.
 */
#pragma once

#include "sidecharge.h"

#define TICK_MS 100
#define TICKS_PER_POLL 5
#define TICKS(seconds) ((seconds) * 1000u / TICK_MS)
#define POLLS(seconds) (TICKS(seconds) / TICKS_PER_POLL)

extern const struct platform_api *platform;

/* Why the relay moved, as telemetry numbers it. A thermostat call has no code. */
enum reason {
    REASON_NONE,
    REASON_CLOUD,
    REASON_WINDOW,
    REASON_CHARGE_NOW,
    REASON_AUTO_RESUME,
    REASON_SHELL,
};

/* The flags byte of telemetry. */
enum {
    FLAG_HEAT = 0x01,
    FLAG_COOL = 0x02,
    FLAG_ALLOWED = 0x04,
    FLAG_CHARGE_NOW = 0x08,
    FLAG_SENSOR_FAULT = 0x10,
    FLAG_CLAMP_FAULT = 0x20,
    FLAG_INTERLOCK_FAULT = 0x40,
    FLAG_SELFTEST_FAULT = 0x80,
};
