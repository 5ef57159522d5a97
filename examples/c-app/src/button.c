#include "button.h"

#define SETTLE_TICKS 15
#define HOLD_TICKS TICKS(3)
#define SERIES_TICKS TICKS(5)

/* Bit n is set if a press began n ticks ago. */
static uint64_t recent_presses;
static uint8_t ticks_since_press;
static uint8_t undecided_presses;
static bool down;

/* A press that began before the first tick has an unknown length, so it must make no edge. */
void button_init(void) { down = true; }

static int count_recent_presses(void) {
    int count = 0;
    for (uint64_t bits = recent_presses; bits != 0; bits &= bits - 1) count++;
    return count;
}

enum gesture button_tick(void) {
    bool was_down = down;
    down = platform->gpio_get(PIN_BUTTON) > 0;
    recent_presses = recent_presses << 1 & ((2ull << SERIES_TICKS) - 1);

    if (down && !was_down) {
        recent_presses |= 1;
        ticks_since_press = 0;
        undecided_presses = undecided_presses == 0 ? 1 : 2;
        if (count_recent_presses() < 5) return GESTURE_NONE;
        recent_presses = 0;
        undecided_presses = 2;
        return GESTURE_FIVE_PRESSES;
    }
    if (undecided_presses == 0) return GESTURE_NONE;

    /* A press counts only once it is clear that it is no hold, and that no other follows. */
    if (++ticks_since_press < (down ? HOLD_TICKS : SETTLE_TICKS)) return GESTURE_NONE;
    bool single = undecided_presses == 1;
    undecided_presses = 0;
    if (down) return GESTURE_HOLD;
    return single ? GESTURE_PRESS : GESTURE_NONE;
}
