/* The green LED's patterns, and the self-test's blink code. */
#pragma once

#include "app.h"

/* Chooses the pattern. */
void leds_poll(void);
void leds_tick(void);

/* Three quick blinks, unless an error is showing. */
void leds_acknowledge(void);

/* One blink a second: the green ones, a pause, then the red ones. */
void leds_show_code(uint8_t greens, uint8_t reds);
