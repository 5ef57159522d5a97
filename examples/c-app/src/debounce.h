/* A value that changes only once the new reading has lasted. */
#pragma once

#include "app.h"

struct debounced {
    uint8_t value;
    uint8_t candidate;
    uint8_t polls;
};

/* Takes a reading, and tells whether the value changed. */
static inline bool debounce(struct debounced *input, uint8_t reading, uint8_t polls_needed) {
    if (reading != input->candidate) {
        input->candidate = reading;
        input->polls = 0;
    }
    if (reading == input->value || ++input->polls < polls_needed) return false;
    input->value = reading;
    return true;
}
