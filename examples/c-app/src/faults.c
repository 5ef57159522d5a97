#include "faults.h"

#include "clock.h"
#include "current.h"
#include "interlock.h"
#include "pilot.h"
#include "selftest.h"
#include "thermostat.h"

/* This many changes of the calls within the time are chatter. */
#define CHATTER_CHANGES 11
#define CHATTER_S 60

static uint8_t flags;
static uint8_t sensor_polls, clamp_polls, interlock_polls;

/* When each of the last changes stops counting. The next slot to write holds the oldest. */
static uint32_t change_expiry_s[CHATTER_CHANGES];
static uint8_t next_change;
static uint8_t last_calls, last_pilot;

static bool has_lasted(bool condition, uint8_t *polls, uint8_t limit) {
    if (!condition) {
        *polls = 0;
    } else if (*polls <= limit) {
        ++*polls;
    }
    return *polls > limit;
}

static bool thermostat_chatters(void) {
    uint32_t now_s = clock_uptime_s();
    uint8_t calls = thermostat_calls();
    if (calls != last_calls) {
        last_calls = calls;
        change_expiry_s[next_change] = now_s + CHATTER_S;
        next_change = (next_change + 1) % CHATTER_CHANGES;
    }
    return now_s < change_expiry_s[next_change];
}

void faults_poll(void) {
    enum pilot pilot = pilot_state();
    enum current current = current_state();
    bool unreadable =
        pilot == PILOT_UNKNOWN || current == CURRENT_UNREADABLE || thermostat_is_unreadable();
    bool mismatch = current == (pilot == PILOT_C ? CURRENT_OFF : CURRENT_ON);
    bool leaking = current == CURRENT_ON && interlock_is_blocking();

    /* The current follows the pilot late, so each new state of the pilot gets its own time. */
    if (pilot != last_pilot) clamp_polls = 0;
    last_pilot = (uint8_t)pilot;

    uint8_t found = 0;
    if (thermostat_chatters()) found |= FLAG_SENSOR_FAULT;
    if (has_lasted(unreadable, &sensor_polls, POLLS(5))) found |= FLAG_SENSOR_FAULT;
    if (has_lasted(mismatch, &clamp_polls, POLLS(10))) found |= FLAG_CLAMP_FAULT;
    if (has_lasted(leaking, &interlock_polls, POLLS(30))) found |= FLAG_INTERLOCK_FAULT;
    if (selftest_has_failed()) found |= FLAG_SELFTEST_FAULT;

    if (found != flags) platform->log_wrn("faults: %02x", found);
    flags = found;
}

uint8_t faults_flags(void) { return flags; }
