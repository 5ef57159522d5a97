/* Seconds since boot, and since 2026 began. Neither notices the wrap of the platform's uptime. */
#pragma once

#include "app.h"

void clock_init(void);
void clock_poll(void);
void clock_set(uint32_t now_s);

bool clock_is_set(void);

/* 0 until the clock is set. */
uint32_t clock_now_s(void);
uint32_t clock_uptime_s(void);
uint32_t clock_since_set_s(void);
