#include "charge_now.h"

#include "orders.h"
#include "pilot.h"

#ifdef FAULT_INITIALISED_STATIC
uint16_t latch_polls = POLLS(30 * 60);
#else
static const uint16_t latch_polls = POLLS(30 * 60);
#endif

#define START_POLLS POLLS(30)

/* For this long, the debounced pilot may still show the time before the relay moved. */
#define SETTLE_POLLS POLLS(5)

static bool latched;
static bool has_charged;
static uint16_t age_polls;

bool charge_now_begin(void) {
    if (pilot_state() == PILOT_A) return false;
    latched = true;
    has_charged = false;
    age_polls = 0;
    orders_clear();
    platform->log_inf("charge now: on");
    return true;
}

void charge_now_end(const char *why) {
    if (latched) platform->log_inf("charge now: off, %s", why);
    latched = false;
}

void charge_now_poll(void) {
    if (!latched) return;
    enum pilot pilot = pilot_state();
    if (pilot == PILOT_C && age_polls >= SETTLE_POLLS) has_charged = true;

    if (pilot == PILOT_A) {
        charge_now_end("unplugged");
    } else if (pilot == PILOT_B && (has_charged || age_polls >= START_POLLS)) {
        charge_now_end("car full");
    } else if (age_polls++ == latch_polls) {
        charge_now_end("time up");
    }
}

bool charge_now_is_latched(void) { return latched; }
