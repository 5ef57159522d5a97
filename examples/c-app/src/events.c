#include "events.h"

#include "clock.h"

#define CAPACITY 50

static struct event ring[CAPACITY];
static uint8_t oldest;
static uint8_t count;

/* These three cursors count from the oldest event. */
static uint8_t confirmed; /* The first that may not have arrived. */
static uint8_t drain;     /* The first to send again; the same as `fresh` if there is none. */
static uint8_t fresh;     /* The first that was never sent. */

static struct event *slot(unsigned index) { return &ring[(oldest + index) % CAPACITY]; }

static void drop_oldest(void) {
    oldest = (oldest + 1) % CAPACITY;
    count--;
    if (confirmed > 0) confirmed--;
    if (drain > 0) drain--;
    if (fresh > 0) fresh--;
#ifdef FAULT_BUFFER_FLOOD
    drain = 0;
#endif
}

void events_add(const struct event *event) {
    if (count == CAPACITY) drop_oldest();
    *slot(count) = *event;
    count++;
}

/* News goes first. The drain repeats it in its turn, so the cloud ends on the newest state. */
static unsigned next_index(void) { return fresh < count ? fresh : drain; }

const struct event *events_next(void) { return drain < count ? slot(next_index()) : NULL; }

void events_mark_sent(void) {
    unsigned index = next_index();
    slot(index)->sent_uptime_s = clock_uptime_s();
    if (index == drain) drain++;
    if (index == fresh) fresh++;
}

bool events_confirm(uint32_t age_s) {
    unsigned before = confirmed;
    while (confirmed < drain && clock_uptime_s() - slot(confirmed)->sent_uptime_s >= age_s) {
        confirmed++;
    }
    return confirmed != before;
}

void events_rewind(void) {
#ifndef FAULT_NO_RESEND
    if (drain > confirmed) drain = confirmed;
#endif
}

void events_trim(uint32_t watermark_s) {
    while (watermark_s != 0 && confirmed > 0 && slot(0)->time_s <= watermark_s) drop_oldest();
}

unsigned events_count(void) { return count; }
unsigned events_unconfirmed(void) { return count - confirmed; }
const struct event *events_at(unsigned index) { return slot(index); }
