/* A simple update engine: the functions that the platform calls, and the flash that it uses. */
#ifndef OTA_H
#define OTA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE_BYTES 4096u
#define APP_START 0x90000u
#define APP_END 0xCF000u
#define RECORD_PAGE 0xCF000u
#define STAGING_START 0xD0000u
#define MAX_IMAGE_BYTES 0x24FFFu

/* These are the numbers on the wire. */
enum ota_phase { OTA_IDLE, OTA_RECEIVING, OTA_VALIDATING, OTA_APPLYING, OTA_COMPLETE, OTA_ERROR };

void ota_init(int (*send)(const uint8_t *, size_t));
void ota_set_pre_apply_hook(void (*hook)(void));
bool ota_boot_recovery_check(void);
void ota_process_msg(const uint8_t *frame, size_t length);
enum ota_phase ota_get_phase(void);
void ota_abort(void);
void ota_send_status(void);

/* The platform provides this. It gives 0 for a good signature. */
int ota_verify_signature(const uint8_t *data, size_t length, const uint8_t *signature);

#endif
