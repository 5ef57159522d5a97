/* Joins libsidetwin_ota.a to Zephyr. Compile it with the platform. */
#include <zephyr/device.h>
#include <zephyr/drivers/flash.h>
#include <zephyr/kernel.h>
#include <zephyr/logging/log_ctrl.h>
#include <zephyr/sys/reboot.h>

#include "sidetwin_ota.h"

/* In the twin, each scenario says what is compiled into the platform. */
#ifdef SIDETWIN_TWIN_H
#define OTA_APP_ABI twin_abi()
#define OTA_HAS_PUBLIC_KEY twin_has_public_key()
#define OTA_REQUIRE_SIGNATURE twin_requires_signature()
#endif

#ifndef OTA_APP_ABI
#error "define OTA_APP_ABI as the version of the app's callback table, 3 or 4"
#endif
#ifndef OTA_HAS_PUBLIC_KEY
#define OTA_HAS_PUBLIC_KEY true
#endif
#ifndef OTA_REQUIRE_SIGNATURE
#define OTA_REQUIRE_SIGNATURE false
#endif

#define SIGNATURE_BYTES 64

/* The platform provides this. It gives 0 for a good signature. */
int ota_verify_signature(const uint8_t *data, size_t length, const uint8_t *signature);

static const struct device *const flash = DEVICE_DT_GET(DT_CHOSEN(zephyr_flash_controller));

static void on_work(struct k_work *work) {
    ARG_UNUSED(work);
    sidetwin_ota_work();
}

static K_WORK_DELAYABLE_DEFINE(ota_work, on_work);
static K_MUTEX_DEFINE(ota_mutex);

static int port_read(uint32_t address, uint8_t *bytes, size_t size) {
    return flash_read(flash, address, bytes, size);
}

static int port_write(uint32_t address, const uint8_t *bytes, size_t size) {
    return flash_write(flash, address, bytes, size);
}

static int port_erase(uint32_t address, size_t size) { return flash_erase(flash, address, size); }

/* The nRF52840 maps its flash from address 0. */
static bool port_is_signed(uint32_t address, size_t size) {
    const uint8_t *image = (const uint8_t *)address;
    size_t length = size - SIGNATURE_BYTES;
    return ota_verify_signature(image, length, image + length) == 0;
}

static uint32_t port_uptime_ms(void) { return k_uptime_get_32(); }
static void port_work_in_ms(uint32_t delay_ms) { k_work_reschedule(&ota_work, K_MSEC(delay_ms)); }
static void port_let_others_run(void) { k_yield(); }
static void port_lock(void) { k_mutex_lock(&ota_mutex, K_FOREVER); }
static void port_unlock(void) { k_mutex_unlock(&ota_mutex); }

static void port_reboot(void) {
    LOG_PANIC();
    sys_reboot(SYS_REBOOT_WARM);
}

static void port_settings(struct sidetwin_ota_settings *settings) {
    settings->abi = OTA_APP_ABI;
    settings->has_public_key = OTA_HAS_PUBLIC_KEY;
    settings->require_signature = OTA_REQUIRE_SIGNATURE;
}

const struct sidetwin_ota_port sidetwin_ota_port = {
    .read = port_read,
    .write = port_write,
    .erase = port_erase,
    .is_signed = port_is_signed,
    .uptime_ms = port_uptime_ms,
    .work_in_ms = port_work_in_ms,
    .let_others_run = port_let_others_run,
    .lock = port_lock,
    .unlock = port_unlock,
    .reboot = port_reboot,
    .settings = port_settings,
};
