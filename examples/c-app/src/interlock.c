#include "interlock.h"

#include "charge_now.h"
#include "orders.h"
#include "thermostat.h"

static bool blocking;
static bool pin_works;
static bool was_held;
static bool was_overridden;

static void drive(bool block) {
    blocking = block;
    pin_works = platform->gpio_set(PIN_CHARGE_BLOCK, block) == 0 &&
                platform->gpio_get(PIN_CHARGE_BLOCK) == block;
}

/* The first tick is ten seconds away, and the compressor may be running now. */
void interlock_init(void) {
    thermostat_init();
#ifdef FAULT_NO_INTERLOCK_AT_BOOT
    drive(false);
#else
    drive(thermostat_calls() != 0);
#endif
}

enum reason interlock_poll(void) {
    bool overridden = charge_now_is_latched();
    bool held = orders_hold_car();
    bool block = !overridden && (held || thermostat_calls() != 0);

    enum reason reason = REASON_NONE;
    if (block != blocking) {
        if (overridden != was_overridden) {
            reason = REASON_CHARGE_NOW;
        } else if (held != was_held) {
            reason = orders_reason();
        }
        platform->log_inf("relay: %s, reason %d", block ? "blocking" : "passing", reason);
    }
    if (block != blocking || !pin_works) drive(block);

    was_overridden = overridden;
    was_held = held;
    return reason;
}

bool interlock_is_blocking(void) { return blocking; }
bool interlock_pin_works(void) { return pin_works; }
