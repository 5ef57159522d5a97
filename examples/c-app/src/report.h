/* What the device tells the cloud: every change, and a snapshot every five minutes. */
#pragma once

#include "events.h"

void report_poll(enum reason reason);

/* The state of the device now. */
struct event report_snapshot(void);

/* These two fill a frame of MAX_MESSAGE_BYTES, and return its length. */
size_t report_telemetry(const struct event *event, uint8_t *frame);
size_t report_diagnostics(uint8_t *frame);
