/* The monitors. Each raises its flag once the cause has lasted, and lowers it with the cause. */
#pragma once

#include "app.h"

void faults_poll(void);

/* The four fault flags of telemetry, the self-test's included. */
uint8_t faults_flags(void);
