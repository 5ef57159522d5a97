/* Sending: one message at a time, over 5 s apart, and events again until they are confirmed.
 *
 * A confirmation may belong to one of the platform's OTA uplinks, so it only lets the next message
 * go. An event counts as confirmed when the link's time for it has run out without any error. An
 * error, whoever's it is, has every unconfirmed event sent again; the cloud drops the copies.
 */
#pragma once

#include "app.h"

/* The cloud takes a report older than 120 s for history. Half of that is left for the link. */
#define LIVE_S 60

/* These three run on the Sidewalk thread. */
void uplink_on_ready(bool ready);
void uplink_on_sent(uint32_t id);
void uplink_on_error(uint32_t id, int error);

void uplink_poll(void);

/* Each asks for one message, which is not buffered. */
void uplink_request_status(void);
void uplink_request_diagnostics(void);

/* Ends the pause after a failure. */
void uplink_hurry(void);

bool uplink_is_ready(void);
bool uplink_has_delivered(void);

/* Whether events are waiting for a link that is down or failing. */
bool uplink_is_stalled(void);
