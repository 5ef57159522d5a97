/* The callbacks, and the order of work within a tick. */
#include "app.h"
#include "button.h"
#include "charge_now.h"
#include "clock.h"
#include "current.h"
#include "downlink.h"
#include "faults.h"
#include "interlock.h"
#include "leds.h"
#include "orders.h"
#include "pilot.h"
#include "report.h"
#include "selftest.h"
#include "shell.h"
#include "thermostat.h"
#include "uplink.h"

const struct platform_api *platform;

static uint8_t ticks_to_poll;

static int init(const struct platform_api *api) {
    if (api->magic != PLATFORM_API_MAGIC || api->version != PLATFORM_API_VERSION) return -1;
    platform = api;

    interlock_init();
    clock_init();
    pilot_init();
    button_init();
    uplink_on_ready(platform->is_ready());
    selftest_record(selftest_run());

    platform->log_inf("charger: build %d up", APP_BUILD_VERSION);
    return platform->set_timer_interval(TICK_MS);
}

static void read_sensors(void) {
    clock_poll();
    pilot_poll();
    current_poll();
    thermostat_poll();
}

static void obey_button(void) {
    switch (button_tick()) {
    case GESTURE_PRESS:
        if (charge_now_begin()) leds_acknowledge();
        break;
    case GESTURE_HOLD:
        charge_now_end("button held");
        break;
    case GESTURE_FIVE_PRESSES: {
        struct selftest result = selftest_run();
        selftest_record(result);
        leds_show_code(selftest_count(result.passed), selftest_count(result.failed));
        break;
    }
    case GESTURE_NONE:
        break;
    }
}

static void decide(void) {
    charge_now_poll();
    orders_poll();
    enum reason reason = interlock_poll();
    faults_poll();
    report_poll(reason);
    uplink_poll();
    leds_poll();
}

static void on_timer(void) {
    bool polling = ticks_to_poll == 0;
    ticks_to_poll = polling ? TICKS_PER_POLL - 1 : ticks_to_poll - 1;

#ifdef FAULT_CALLBACK_RACE
    bool was_empty = downlink_is_empty();
    if (polling) read_sensors();
    if (was_empty) downlink_reset();
#else
    if (polling) read_sensors();
#endif
    obey_button();
    if (polling) {
        downlink_poll();
        shell_poll();
        decide();
    }
    leds_tick();
}

SIDECHARGE_APP(.init = init,
               .on_ready = uplink_on_ready,
               .on_msg_received = downlink_on_received,
               .on_msg_sent = uplink_on_sent,
               .on_send_error = uplink_on_error,
               .on_timer = on_timer,
               .on_shell_cmd = shell_on_command);
