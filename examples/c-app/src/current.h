/* The clamp around the car's supply. */
#pragma once

#include "app.h"

enum current { CURRENT_OFF, CURRENT_ON, CURRENT_UNREADABLE, CURRENT_NO_CLAMP };

void current_poll(void);
enum current current_state(void);
uint16_t current_ma(void);
