/* The newest 50 reports. They stay after sending, until a watermark or a newer one removes them. */
#pragma once

#include "app.h"

struct event {
    uint32_t time_s; /* 0 if the clock was not set. */
    uint32_t uptime_s;
    uint32_t sent_uptime_s;
    uint16_t pilot_mv;
    uint16_t current_ma;
    uint8_t pilot;
    uint8_t flags;
    uint8_t reason;
};

void events_add(const struct event *event);

/* The event to send next, or NULL. Call events_mark_sent once the link has taken it. */
const struct event *events_next(void);
void events_mark_sent(void);

/* Confirms the events sent at least this long ago, and tells whether there were any. */
bool events_confirm(uint32_t age_s);

/* Has all unconfirmed events sent again. */
void events_rewind(void);

/* Forgets confirmed events up to the watermark. */
void events_trim(uint32_t watermark_s);

unsigned events_count(void);
unsigned events_unconfirmed(void);

/* Index 0 is the oldest. */
const struct event *events_at(unsigned index);
