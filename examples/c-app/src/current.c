#include "current.h"

#include "debounce.h"

#define MV_PER_AMP 110
#define ON_ABOVE_MA 500
#define OFF_BELOW_MA 400

/* 500 mA is only 55 mV, so noise can cross the threshold for several polls in a row. */
#define DEBOUNCE_POLLS 10

/* Below this, one sample cannot tell a current that goes on from noise after it has stopped. */
#define DOUBTFUL_MV 220
#define DOUBTFUL_SAMPLES 4

static struct debounced state;
static uint16_t state_ma;

static int read_mv(void) {
    int sum_mv = platform->adc_read_mv(ADC_CLAMP);
    if (state.value != CURRENT_ON || sum_mv < 0 || sum_mv > DOUBTFUL_MV) return sum_mv;
    for (int taken = 1; taken < DOUBTFUL_SAMPLES; taken++) {
        int mv = platform->adc_read_mv(ADC_CLAMP);
        if (mv < 0) return mv;
        sum_mv += mv;
    }
    return sum_mv / DOUBTFUL_SAMPLES;
}

void current_poll(void) {
    int mv = read_mv();
#ifdef FAULT_ABSENT_IS_BROKEN
    if (mv < 0) mv = ERROR_IO;
#endif
    int ma = mv < 0 ? 0 : mv * 1000 / MV_PER_AMP;

    enum current reading;
    if (mv == ERROR_ABSENT) {
        reading = CURRENT_NO_CLAMP;
    } else if (mv < 0) {
        reading = CURRENT_UNREADABLE;
    } else if (state.value == CURRENT_ON) {
        reading = ma < OFF_BELOW_MA ? CURRENT_OFF : CURRENT_ON;
    } else {
        reading = ma > ON_ABOVE_MA ? CURRENT_ON : CURRENT_OFF;
    }

    debounce(&state, reading, DEBOUNCE_POLLS);
    if (reading == state.value) state_ma = ma;
}

enum current current_state(void) { return state.value; }
uint16_t current_ma(void) { return state_ma; }
