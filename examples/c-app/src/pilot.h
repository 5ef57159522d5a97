/* The J1772 pilot: whether a car is there, and whether it asks for current. */
#pragma once

#include "app.h"

enum pilot { PILOT_A, PILOT_B, PILOT_C, PILOT_D, PILOT_E, PILOT_F, PILOT_UNKNOWN };

void pilot_init(void);
void pilot_poll(void);

/* Replaces the ADC's readings for ten seconds. */
void pilot_simulate(enum pilot state);

enum pilot pilot_state(void);
char pilot_letter(void);
uint16_t pilot_mv(void);
bool pilot_is_simulated(void);
