#include "selftest.h"

#include "interlock.h"

static bool has_failed;

struct selftest selftest_run(void) {
    const int readings[CHECK_COUNT] = {
        [CHECK_PILOT] = platform->adc_read_mv(ADC_PILOT),
        [CHECK_COOL] = platform->gpio_get(PIN_COOL_CALL),
        [CHECK_RELAY] = interlock_pin_works() ? platform->gpio_get(PIN_CHARGE_BLOCK) : ERROR_IO,
        [CHECK_CLAMP] = platform->adc_read_mv(ADC_CLAMP),
        [CHECK_HEAT] = platform->gpio_get(PIN_HEAT_CALL),
    };

    struct selftest result = {0, 0};
    for (int check = 0; check < CHECK_COUNT; check++) {
        bool optional = check == CHECK_CLAMP || check == CHECK_HEAT;
        if (readings[check] >= 0) {
            result.passed |= 1 << check;
        } else if (!optional || readings[check] != ERROR_ABSENT) {
            result.failed |= 1 << check;
        }
    }
    return result;
}

void selftest_record(struct selftest result) {
#ifdef FAULT_SELFTEST_TOGGLES
    platform->gpio_set(PIN_CHARGE_BLOCK, !interlock_is_blocking());
    platform->gpio_set(PIN_CHARGE_BLOCK, interlock_is_blocking());
#endif
    has_failed = result.failed != 0;
    platform->log_inf("selftest: %u passed, %u failed", selftest_count(result.passed),
                      selftest_count(result.failed));
}

bool selftest_has_failed(void) { return has_failed; }

uint8_t selftest_count(uint8_t checks) {
    uint8_t count = 0;
    for (; checks != 0; checks >>= 1) count += checks & 1;
    return count;
}
