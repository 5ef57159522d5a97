/* What the cloud and the shell have ordered: a pause, and one delay window. */
#pragma once

#include "app.h"

/* 0 minutes means until further notice. */
void orders_pause(uint16_t minutes, enum reason source);
void orders_allow(enum reason source);
void orders_set_window(uint32_t start_s, uint32_t end_s);
void orders_clear(void);
void orders_poll(void);

bool orders_hold_car(void);

/* What last changed the orders. */
enum reason orders_reason(void);
