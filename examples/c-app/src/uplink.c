#include "uplink.h"

#include "clock.h"
#include "events.h"
#include "report.h"

/* The extra poll keeps five seconds under a fast crystal or a late tick. */
#define SPACING_POLLS (POLLS(5) + 1)

/* The link gives up on a message after 60 s. */
#define ANSWER_POLLS POLLS(65)
#define CONFIRM_S 70

#define FIRST_PAUSE_POLLS POLLS(15)
#define LONGEST_PAUSE_POLLS POLLS(4 * 60)

/* Only the Sidewalk thread writes these. */
static volatile bool ready;
static volatile uint32_t confirmations, errors;

static bool was_ready;
static uint32_t seen_confirmations, seen_errors;
static bool status_wanted, diagnostics_wanted;

/* Nothing is sent until all three have run down. */
static uint16_t spacing_polls, answer_polls, pause_polls;

/* The length of the last pause; 0 once an event has been confirmed since. */
static uint16_t backoff_polls;

void uplink_on_ready(bool is_ready) { ready = is_ready; }

void uplink_on_sent(uint32_t id) {
    (void)id;
    confirmations++;
}

void uplink_on_error(uint32_t id, int error) {
    platform->log_wrn("tx: message %u failed, %d", id, error);
    errors++;
}

static void fail(void) {
    answer_polls = 0;
    events_rewind();
    if (pause_polls > 0) return;
    if (backoff_polls == 0) {
        backoff_polls = FIRST_PAUSE_POLLS;
    } else if (backoff_polls < LONGEST_PAUSE_POLLS) {
        backoff_polls *= 2;
    }
    pause_polls = backoff_polls;
}

static void follow_link(void) {
    if (was_ready != ready) {
        was_ready = !was_ready;
        platform->log_inf("link: %s", was_ready ? "up" : "down");
        events_rewind();
        answer_polls = pause_polls = 0;
    }
    if (seen_confirmations != confirmations) {
        seen_confirmations = confirmations;
        answer_polls = 0;
    }
    if (seen_errors != errors) {
        seen_errors = errors;
        fail();
    }
    if (answer_polls > 0 && --answer_polls == 0) fail();
    if (events_confirm(CONFIRM_S)) backoff_polls = 0;
}

static bool send(const uint8_t *frame, size_t length) {
    spacing_polls = SPACING_POLLS;
    answer_polls = ANSWER_POLLS;
    bool queued = platform->send_msg(frame, length) == 0;
    if (!queued) fail();
    return queued;
}

static void send_next(void) {
    uint8_t frame[MAX_MESSAGE_BYTES];
    const struct event *event = events_next();
    if (diagnostics_wanted) {
        diagnostics_wanted = !send(frame, report_diagnostics(frame));
    } else if (event) {
        if (!send(frame, report_telemetry(event, frame))) return;
        events_mark_sent();
        /* History does not tell the cloud how things stand, so a status must follow it. */
        status_wanted = clock_uptime_s() - event->uptime_s > LIVE_S;
    } else if (status_wanted) {
        struct event now = report_snapshot();
        status_wanted = !send(frame, report_telemetry(&now, frame));
    }
}

void uplink_poll(void) {
    if (spacing_polls > 0) spacing_polls--;
    if (pause_polls > 0) pause_polls--;
    follow_link();
#ifdef FAULT_RATE_LIMIT_DROPS
    if (spacing_polls > 0 && events_next()) events_mark_sent();
#endif
    if (was_ready && spacing_polls == 0 && answer_polls == 0 && pause_polls == 0) send_next();
}

void uplink_hurry(void) { pause_polls = 0; }

void uplink_request_status(void) {
    status_wanted = true;
    uplink_hurry();
}

void uplink_request_diagnostics(void) {
    diagnostics_wanted = true;
    uplink_hurry();
}

bool uplink_is_ready(void) { return ready; }
bool uplink_has_delivered(void) { return confirmations != 0; }
bool uplink_is_stalled(void) { return events_unconfirmed() > 0 && (!ready || backoff_polls != 0); }
