/* The journaled update engine in libsidetwin_ota.a. Any thread may call it, but no interrupt.
 * The send function and the pre-apply hook must not call it, except for ota_get_phase. */
#ifndef SIDETWIN_OTA_H
#define SIDETWIN_OTA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Call these at boot, in this order. The check reboots once it has finished an interrupted
 * installation. Otherwise it gives false, so that the radio starts and an image can be sent. */
void ota_init(int (*send)(const uint8_t *, size_t));
void ota_set_pre_apply_hook(void (*stop_app)(void));
bool ota_boot_recovery_check(void);

/* Optional. If an installation fails, the engine calls this hook, which should look for an app
 * as a boot does. Without one, the engine reboots. */
void ota_set_resume_hook(void (*look_for_app)(void));

/* Call this for each downlink that starts with 0x20. */
void ota_process_msg(const uint8_t *frame, size_t length);

/* 0 idle, 1 receiving, 3 applying, 4 complete or 5 error, as on the wire. */
uint32_t ota_get_phase(void);
void ota_abort(void);
void ota_send_status(void);

/* The rest is between the library and ota_port.c. */

struct sidetwin_ota_settings {
    uint32_t abi;
    bool has_public_key;
    bool require_signature;
};

struct sidetwin_ota_port {
    int (*read)(uint32_t address, uint8_t *bytes, size_t size);
    int (*write)(uint32_t address, const uint8_t *bytes, size_t size);
    int (*erase)(uint32_t address, size_t size);
    /* Whether these bytes of flash end in their own good signature. */
    bool (*is_signed)(uint32_t address, size_t size);
    uint32_t (*uptime_ms)(void);
    /* Calls sidetwin_ota_work after this time, in place of any earlier request. */
    void (*work_in_ms)(uint32_t delay_ms);
    void (*let_others_run)(void);
    void (*lock)(void);
    void (*unlock)(void);
    /* Does not return. */
    void (*reboot)(void);
    void (*settings)(struct sidetwin_ota_settings *settings);
};

extern const struct sidetwin_ota_port sidetwin_ota_port;

void sidetwin_ota_work(void);

#endif
