/* Stands in for the platform around an update engine. */
#include <zephyr/device.h>

#include "twin.h"

void ota_init(int (*send)(const uint8_t *, size_t));
void ota_set_pre_apply_hook(void (*hook)(void));
bool ota_boot_recovery_check(void);
void ota_process_msg(const uint8_t *frame, size_t length);
int ota_get_phase(void);
void ota_send_status(void);
/* The deployed engine lacks this one. */
__attribute__((weak)) void ota_set_resume_hook(void (*hook)(void));

const struct device twin_flash_device = {"flash"};

/* This checks against the scenario's public key. An engine may bring its own. */
__attribute__((weak)) int ota_verify_signature(const uint8_t *data, size_t length,
                                               const uint8_t *signature) {
    return (int)twin_call(TWIN_VERIFY_SIGNATURE, (uintptr_t)data, length, (uintptr_t)signature);
}

static bool platform_boot(void) {
    ota_init((int (*)(const uint8_t *, size_t))TWIN_ENTRY(TWIN_SEND));
    ota_set_pre_apply_hook((void (*)(void))TWIN_ENTRY(TWIN_STOP_APP));
    if (ota_set_resume_hook) ota_set_resume_hook((void (*)(void))TWIN_ENTRY(TWIN_RESUME_APP));
    return ota_boot_recovery_check();
}

__attribute__((section(".engine_table"), used)) const struct {
    uint32_t magic, version;
    bool (*boot)(void);
    void (*process_msg)(const uint8_t *, size_t);
    int (*get_phase)(void);
    void (*send_status)(void);
} twin_engine_table = {0x4541544F, 1, platform_boot, ota_process_msg, ota_get_phase, ota_send_status};
