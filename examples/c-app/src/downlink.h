/* Commands from the cloud. A malformed one changes nothing. */
#pragma once

#include "app.h"

/* Runs on the Sidewalk thread. */
void downlink_on_received(const uint8_t *data, size_t length);

void downlink_poll(void);

#ifdef FAULT_CALLBACK_RACE
bool downlink_is_empty(void);
void downlink_reset(void);
#endif
