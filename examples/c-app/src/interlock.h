/* The relay. A thermostat call or an order blocks the charger, unless Charge Now is latched. */
#pragma once

#include "app.h"

void interlock_init(void);

/* Sets the relay, and returns why it moved. */
enum reason interlock_poll(void);

bool interlock_is_blocking(void);

/* Whether the pin read back what was last written to it. */
bool interlock_pin_works(void);
