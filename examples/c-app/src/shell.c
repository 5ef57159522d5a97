#include "shell.h"

#include <string.h>

#include "charge_now.h"
#include "clock.h"
#include "current.h"
#include "events.h"
#include "faults.h"
#include "interlock.h"
#include "mailbox.h"
#include "orders.h"
#include "pilot.h"
#include "selftest.h"
#include "thermostat.h"
#include "uplink.h"

enum request { REQUEST_PAUSE, REQUEST_ALLOW, REQUEST_SIMULATE, REQUEST_SEND, REQUEST_SELFTEST };

static struct mailbox requests;

/* This and each command return NULL, or the reason for refusing. */
static const char *post(enum request request, uint8_t first, uint8_t second) {
    const uint8_t bytes[] = {request, first, second};
    return mailbox_post(&requests, bytes, sizeof bytes) ? NULL : "busy, try again";
}

static void print_status(print_fn print) {
    print("pilot %c%s, %u mV, %u mA", pilot_letter(), pilot_is_simulated() ? " (simulated)" : "",
          pilot_mv(), current_ma());
    print("blocking %d, charge now %d, faults %02x", interlock_is_blocking(),
          charge_now_is_latched(), faults_flags());
}

static void print_buffer(print_fn print) {
    unsigned count = events_count();
    print("%u events, %u unconfirmed", count, events_unconfirmed());
    if (count > 0) print("from %u to %u", events_at(0)->time_s, events_at(count - 1)->time_s);
}

static const char *evse_command(const char *args, print_fn print) {
    if (strcmp(args, "status") == 0) {
        print_status(print);
    } else if (strcmp(args, "buffer") == 0) {
        print_buffer(print);
    } else if (strcmp(args, "pause") == 0) {
        return charge_now_is_latched() ? "Charge Now is on" : post(REQUEST_PAUSE, 0, 0);
    } else if (strcmp(args, "allow") == 0) {
        return post(REQUEST_ALLOW, 0, 0);
    } else if (args[0] >= 'a' && args[0] <= 'f' && args[1] == '\0') {
        return post(REQUEST_SIMULATE, args[0] - 'a', 0);
    } else {
        return "try status, buffer, pause, allow, or a to f";
    }
    return NULL;
}

static const char *hvac_command(const char *args, print_fn print) {
    if (strcmp(args, "status") != 0) return "try status";
    uint8_t calls = thermostat_calls();
    print("cool %d, heat %d", (calls & FLAG_COOL) != 0, (calls & FLAG_HEAT) != 0);
    return NULL;
}

static const char *sid_command(const char *args, print_fn print) {
    if (strcmp(args, "send") == 0) return post(REQUEST_SEND, 0, 0);
    if (strcmp(args, "time") != 0) return "try send or time";
    print(clock_is_set() ? "time %u, set %u s ago" : "time not set", clock_now_s(),
          clock_since_set_s());
    return NULL;
}

static const char *selftest_command(const char *args, print_fn print) {
    static const char names[CHECK_COUNT][6] = {"pilot", "cool", "relay", "clamp", "heat"};
    (void)args;
    struct selftest result = selftest_run();
    for (int check = 0; check < CHECK_COUNT; check++) {
        bool passed = result.passed >> check & 1, failed = result.failed >> check & 1;
        print("%s: %s", names[check], passed ? "ok" : failed ? "FAILED" : "absent");
    }
    return post(REQUEST_SELFTEST, result.passed, result.failed);
}

static const struct command {
    const char *name;
    const char *(*run)(const char *args, print_fn print);
} commands[] = {
    {"evse", evse_command},
    {"hvac", hvac_command},
    {"sid", sid_command},
    {"selftest", selftest_command},
};

int shell_on_command(const char *command, const char *args, print_fn print, print_fn error) {
#ifndef FAULT_NULL_ARGS
    if (args == NULL) args = "";
#endif
    const char *refusal = "no such command; try evse, hvac, sid or selftest";
    for (size_t i = 0; i < sizeof commands / sizeof commands[0]; i++) {
        if (strcmp(command, commands[i].name) == 0) refusal = commands[i].run(args, print);
    }
    if (refusal == NULL) return 0;
    error("%s: %s", command, refusal);
    return -1;
}

void shell_poll(void) {
    struct message message;
    while (mailbox_take(&requests, &message)) {
        switch ((enum request)message.bytes[0]) {
        case REQUEST_PAUSE:
            if (!charge_now_is_latched()) orders_pause(0, REASON_SHELL);
            break;
        case REQUEST_ALLOW:
            orders_allow(REASON_SHELL);
            break;
        case REQUEST_SIMULATE:
            pilot_simulate(message.bytes[1]);
            break;
        case REQUEST_SEND:
            uplink_request_status();
            break;
        case REQUEST_SELFTEST:
            selftest_record((struct selftest){message.bytes[1], message.bytes[2]});
            break;
        }
    }
}
