#include "report.h"

#include "bytes.h"
#include "charge_now.h"
#include "clock.h"
#include "current.h"
#include "faults.h"
#include "interlock.h"
#include "pilot.h"
#include "thermostat.h"
#include "uplink.h"

#define SNAPSHOT_POLLS POLLS(5 * 60)

enum {
    STATE_LINK_READY = 0x01,
    STATE_ALLOWED = 0x02,
    STATE_CHARGE_NOW = 0x04,
    STATE_CALL = 0x08,
    STATE_SELFTEST_PASSED = 0x10,
    STATE_CLOCK_SET = 0x40,
};

static uint32_t reported_state;
static uint16_t polls_to_snapshot;

static uint8_t flags(void) {
    return thermostat_calls() | faults_flags() | (interlock_is_blocking() ? 0 : FLAG_ALLOWED) |
           (charge_now_is_latched() ? FLAG_CHARGE_NOW : 0);
}

struct event report_snapshot(void) {
    return (struct event){
        .time_s = clock_now_s(),
        .uptime_s = clock_uptime_s(),
        .pilot_mv = pilot_mv(),
        .current_ma = current_ma(),
        .pilot = pilot_state(),
        .flags = flags(),
    };
}

void report_poll(enum reason reason) {
    uint32_t state = flags() | pilot_state() << 8 | (current_state() == CURRENT_ON) << 16;
    bool changed = state != reported_state;
    bool due = polls_to_snapshot == 0;
    reported_state = state;
    polls_to_snapshot = due ? SNAPSHOT_POLLS - 1 : polls_to_snapshot - 1u;

    /* Snapshots must not push the changes out of the buffer during an outage. */
    if (!changed && (!due || uplink_is_stalled())) return;
    struct event event = report_snapshot();
    event.reason = reason;
    events_add(&event);
    uplink_hurry();
}

size_t report_telemetry(const struct event *event, uint8_t *frame) {
    /* An event from before the clock was set is dated by its age. */
    uint32_t time_s = event->time_s;
    uint32_t age_s = clock_uptime_s() - event->uptime_s;
    if (time_s == 0 && clock_now_s() > age_s) time_s = clock_now_s() - age_s;

    frame[0] = 0xE5;
    frame[1] = 0x0A;
    frame[2] = event->pilot;
    put_u16(frame + 3, event->pilot_mv);
    put_u16(frame + 5, event->current_ma);
    frame[7] = event->flags;
    put_u32(frame + 8, time_s);
    frame[12] = event->reason;
    frame[13] = APP_BUILD_VERSION;
    frame[14] = 0; /* The app cannot learn the platform's build. */
    return 15;
}

/* The codes 1 to 4 follow the order of the fault flags. */
static uint8_t gravest_fault(void) {
    uint8_t code = 0;
    for (uint8_t bits = faults_flags() / FLAG_SENSOR_FAULT; bits != 0; bits >>= 1) code++;
    return code;
}

size_t report_diagnostics(uint8_t *frame) {
    uint8_t state = 0;
    if (uplink_is_ready()) state |= STATE_LINK_READY;
    if (!interlock_is_blocking()) state |= STATE_ALLOWED;
    if (charge_now_is_latched()) state |= STATE_CHARGE_NOW;
    if (thermostat_calls()) state |= STATE_CALL;
    if (!(faults_flags() & FLAG_SELFTEST_FAULT)) state |= STATE_SELFTEST_PASSED;
    if (clock_is_set()) state |= STATE_CLOCK_SET;

    frame[0] = 0xE6;
    frame[1] = 0x01;
    put_u16(frame + 2, APP_CALLBACK_VERSION);
    put_u32(frame + 4, clock_uptime_s());
    put_u16(frame + 8, 0); /* The app has no storage to count boots in. */
    frame[10] = gravest_fault();
    frame[11] = state;
    frame[12] = events_unconfirmed();
    frame[13] = APP_BUILD_VERSION;
    frame[14] = 0;
    return APP_CALLBACK_VERSION == 4 ? 15 : 14;
}
