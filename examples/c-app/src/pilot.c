#include "pilot.h"

#include "debounce.h"

#ifdef FAULT_NO_HYSTERESIS
#define HYSTERESIS_MV 0
#define DEBOUNCE_POLLS 1
#else
#define HYSTERESIS_MV 60
#define DEBOUNCE_POLLS 2
#endif
#define MAX_MV 3300

/* Each of the states A to E lies above its floor, up to the floor of the state before it. */
static const int16_t floor_mv[] = {2600, 1850, 1100, 350, -1};
static const uint16_t nominal_mv[] = {2980, 2234, 1489, 745, 0, 0};

static struct debounced state;
static uint16_t state_mv;
static enum pilot simulated;
static uint8_t simulated_polls;

static enum pilot classify(int mv, enum pilot present) {
    if (mv < 0) return PILOT_UNKNOWN;
    if (present <= PILOT_E) {
        int ceiling_mv = present == PILOT_A ? MAX_MV : floor_mv[present - 1];
        if (mv > floor_mv[present] - HYSTERESIS_MV && mv <= ceiling_mv + HYSTERESIS_MV) {
            return present;
        }
    }
    if (mv > MAX_MV) return PILOT_UNKNOWN;
    enum pilot found = PILOT_A;
    while (mv <= floor_mv[found]) found++;
    return found;
}

void pilot_init(void) { state.value = state.candidate = PILOT_UNKNOWN; }

void pilot_poll(void) {
    int mv = platform->adc_read_mv(ADC_PILOT);
    enum pilot reading = classify(mv, state.value);
    if (simulated_polls > 0) {
        simulated_polls--;
        reading = simulated;
        mv = nominal_mv[simulated];
    }

    /* The first reading has no earlier state to disturb, so it counts at once. */
    static bool has_read;
    if (debounce(&state, reading, has_read ? DEBOUNCE_POLLS : 1)) {
        platform->log_inf("pilot: %c at %d mV", pilot_letter(), mv);
    }
    has_read = true;

    /* A report must not pair one state with the voltage of another. */
    if (reading == state.value) state_mv = mv < 0 ? 0 : mv;
}

void pilot_simulate(enum pilot pretended) {
    simulated = pretended;
    simulated_polls = POLLS(10);
}

enum pilot pilot_state(void) { return state.value; }
char pilot_letter(void) { return "ABCDEF?"[state.value]; }
uint16_t pilot_mv(void) { return state_mv; }
bool pilot_is_simulated(void) { return simulated_polls > 0; }
