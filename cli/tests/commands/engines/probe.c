/* An engine that does one thing for each second byte of a downlink. */
#include <errno.h>
#include <string.h>
#include <zephyr/device.h>
#include <zephyr/drivers/flash.h>
#include <zephyr/kernel.h>
#include <zephyr/logging/log.h>
#include <zephyr/logging/log_ctrl.h>
#include <zephyr/sys/crc.h>
#include <zephyr/sys/reboot.h>

LOG_MODULE_REGISTER(probe, CONFIG_NOBODY_DEFINES_THIS);

static const struct device *flash;
static void (*stop_app)(void);
static int calls = 41, phase;
static uint8_t large[17000];
static int *volatile nowhere;

static void late(struct k_work *work) {
    uint32_t page_on_stack[1100], start_ms = k_uptime_get_32();
    flash_read(flash, 0xD0000, page_on_stack, sizeof page_on_stack);
    stop_app();
    for (int page = 0; page < 10; page++) flash_erase(flash, 0xD0000 + 4096 * page, 4096);
    LOG_WRN("nine erases took %u ms", k_uptime_get_32() - start_ms);
    LOG_PANIC();
    sys_reboot(SYS_REBOOT_WARM);
    LOG_ERR("the reboot returned");
}
static K_WORK_DELAYABLE_DEFINE(late_work, late);

static void again(struct k_work *work) { k_work_submit(work); }
static K_WORK_DEFINE(again_work, again);

__attribute__((noinline)) static void store(int value) { *nowhere = value; }
__attribute__((noinline)) static int recurse(volatile int n) { return recurse(n + 1) + n; }

void ota_init(int (*send)(const uint8_t *, size_t)) {
    flash = DEVICE_DT_GET(DT_CHOSEN(zephyr_flash_controller));
}
void ota_set_pre_apply_hook(void (*hook)(void)) { stop_app = hook; }
int ota_get_phase(void) { return phase; }
void ota_send_status(void) { LOG_INF("asked for status"); }

bool ota_boot_recovery_check(void) {
#ifdef REBOOTS
    sys_reboot(SYS_REBOOT_COLD);
#endif
    return *(const uint32_t *)0xCF000 == 0;
}

void ota_process_msg(const uint8_t *frame, size_t length) {
    const uint32_t zero = 0;
    switch (frame[1]) {
    case 0x10:
        memcpy(large + 16990, "123456789", 9);
        LOG_INF("call %d of %zu B, %s, crc %08x, sum %lld", ++calls, length, "text",
                crc32_ieee_update(crc32_ieee_update(0, large + 16990, 4), large + 16994, 5),
                5000000000LL);
        LOG_DBG("left out");
        break;
    case 0x11: k_work_schedule(&late_work, K_SECONDS(30)); break;
    case 0x12: k_work_cancel_delayable(&late_work); break;
    case 0x13: LOG_INF("einval %d", flash_write(flash, 0xD0001, &zero, 4) == -EINVAL); break;
    case 0x14:
        flash_write(flash, 0xCF000, &zero, 4);
        LOG_INF("written");
        sys_reboot(SYS_REBOOT_WARM);
    case 0x20: store(1); break;
    case 0x21: recurse(0); break;
    case 0x22: for (;;) LOG_INF("once more");
    case 0x23: k_work_submit(&again_work); break;
    case 0x24: flash_erase(flash, 0x90000, 4096); break;
    case 0x25: flash_read(flash, 0, large, 0x20000); break;
    case 0x26: phase = 9; break;
    }
    LOG_INF("done");
}
