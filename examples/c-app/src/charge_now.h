/* Charge Now: for half an hour the car outranks the thermostat and the cloud. */
#pragma once

#include "app.h"

/* Fails without a car. */
bool charge_now_begin(void);
void charge_now_end(const char *why);
void charge_now_poll(void);
bool charge_now_is_latched(void);
