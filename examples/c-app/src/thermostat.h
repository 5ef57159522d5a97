/* The thermostat's cool and heat wires. */
#pragma once

#include "app.h"

void thermostat_init(void);
void thermostat_poll(void);

/* FLAG_COOL and FLAG_HEAT. An unreadable wire counts as no call, so that it strands no car. */
uint8_t thermostat_calls(void);
bool thermostat_is_unreadable(void);
