/* The tag on an order: the first 8 bytes of its HMAC-SHA256. */
#pragma once

#include "app.h"

/* Whether exactly the right tag follows the body. Without COMMAND_KEY, any frame passes. */
bool auth_accepts(const uint8_t *frame, size_t body_length, size_t frame_length);
