#include "orders.h"

#include "clock.h"
#include "thermostat.h"

/* A window that follows this closely on the one in force does not release the car in between. */
#define BRIDGE_S 120

static bool paused;
static uint32_t pause_polls; /* 0 if the pause has no end. */
static enum reason reason;

static struct window {
    uint32_t start_s;
    uint32_t end_s;
    bool stored;
    bool bridged;
    bool in_force;
} window;

static void set_pause(bool pause, uint32_t polls, enum reason source) {
    paused = pause;
    pause_polls = polls;
    reason = source;
    /* The cloud may cancel its own window, but the shell may not. */
    if (source == REASON_CLOUD) window.stored = window.in_force = false;
}

void orders_pause(uint16_t minutes, enum reason source) {
    /* The poll that brings the order counts one down as well. */
    set_pause(true, minutes == 0 ? 0 : minutes * POLLS(60) + 1, source);
    platform->log_inf("orders: pause, %u min", minutes);
}

void orders_allow(enum reason source) {
    set_pause(false, 0, source);
    platform->log_inf("orders: allow");
}

void orders_set_window(uint32_t start_s, uint32_t end_s) {
    uint32_t now_s = clock_now_s();
    window.bridged = window.in_force && start_s > now_s && start_s - now_s <= BRIDGE_S;
    window.start_s = start_s;
    window.end_s = end_s;
    window.stored = true;
    platform->log_inf("orders: window %u to %u", start_s, end_s);
}

void orders_clear(void) {
    set_pause(false, 0, REASON_CHARGE_NOW);
    window.stored = window.in_force = false;
}

static void poll_window(uint32_t now_s) {
    bool over = now_s > window.end_s;
    bool in_force = !over && (now_s >= window.start_s || window.bridged);
    if (in_force != window.in_force) reason = REASON_WINDOW;
#ifdef FAULT_DIVISION_BY_ZERO
    uint32_t percent = 100 * (now_s - window.start_s) / (window.end_s - window.start_s);
    if (in_force != window.in_force) platform->log_inf("orders: window at %u %%", percent);
#endif

    /* The cloud sends no allow after a window, so its end lifts a pause too. */
    if (over && window.in_force) set_pause(false, 0, REASON_WINDOW);
    window.in_force = in_force;
    window.stored = !over;
}

void orders_poll(void) {
#ifdef FAULT_ENDLESS_PAUSE
    if (pause_polls == 1 && thermostat_calls() != 0) pause_polls = 0;
#endif
    if (pause_polls > 0 && --pause_polls == 0) set_pause(false, 0, REASON_AUTO_RESUME);
    if (window.stored && clock_is_set()) poll_window(clock_now_s());
}

bool orders_hold_car(void) { return paused || window.in_force; }
enum reason orders_reason(void) { return reason; }
