/* The button's gestures. */
#pragma once

#include "app.h"

enum gesture { GESTURE_NONE, GESTURE_PRESS, GESTURE_HOLD, GESTURE_FIVE_PRESSES };

void button_init(void);
enum gesture button_tick(void);
