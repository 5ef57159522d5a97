#include "thermostat.h"

#include "debounce.h"

/* Two polls let a call block the charger within a second. */
#define DEBOUNCE_POLLS 2

static struct debounced cool, heat;
static bool unreadable;

static void read_wires(uint8_t polls_needed) {
    int cool_level = platform->gpio_get(PIN_COOL_CALL);
    int heat_level = platform->gpio_get(PIN_HEAT_CALL);
    unreadable = cool_level < 0 || (heat_level < 0 && heat_level != ERROR_ABSENT);

    bool changed = debounce(&cool, cool_level > 0, polls_needed);
    changed |= debounce(&heat, heat_level > 0, polls_needed);
    if (changed) platform->log_inf("hvac: cool %d, heat %d", cool.value, heat.value);
}

void thermostat_init(void) { read_wires(1); }
void thermostat_poll(void) { read_wires(DEBOUNCE_POLLS); }

uint8_t thermostat_calls(void) {
    return (cool.value ? FLAG_COOL : 0) | (heat.value ? FLAG_HEAT : 0);
}

bool thermostat_is_unreadable(void) { return unreadable; }
