/* The self-test. It never moves the relay, which could let the car draw beside the compressor. */
#pragma once

#include "app.h"

enum check { CHECK_PILOT, CHECK_COOL, CHECK_RELAY, CHECK_CLAMP, CHECK_HEAT, CHECK_COUNT };

/* One bit for each check. A part that the board lacks is in neither set. */
struct selftest {
    uint8_t passed;
    uint8_t failed;
};

/* Only reads, so any thread may call it. */
struct selftest selftest_run(void);

/* Raises or clears the fault. */
void selftest_record(struct selftest result);

bool selftest_has_failed(void);
uint8_t selftest_count(uint8_t checks);
