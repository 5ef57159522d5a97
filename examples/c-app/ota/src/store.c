/* Staging holds the whole image, and a record says so until the app is whole. So after a power
 * cut, the next boot can copy all of it again. */
#include "store.h"

#include <errno.h>
#include <string.h>
#include <zephyr/device.h>
#include <zephyr/drivers/flash.h>
#include <zephyr/logging/log.h>
#include <zephyr/logging/log_ctrl.h>
#include <zephyr/sys/crc.h>
#include <zephyr/sys/reboot.h>

LOG_MODULE_DECLARE(ota, CONFIG_OTA_LOG_LEVEL);

#define RECORD_MAGIC 0x59504F43u
#define BLOCK_BYTES 256u
#define MAX_TRIES 8

struct record {
    uint32_t magic, size, crc;
};

static const struct device *const flash = DEVICE_DT_GET(DT_CHOSEN(zephyr_flash_controller));
static uint8_t page[PAGE_BYTES];

int store_erase(uint32_t address, uint32_t size) {
    return flash_erase(flash, address, ROUND_UP(size, PAGE_BYTES));
}

int store_write(uint32_t address, const uint8_t *data, size_t size) {
    /* Flash takes whole words, and a byte of 0xFF changes nothing. */
    uint8_t words[BLOCK_BYTES + 4];
    size_t lead = address % 4;
    memset(words, 0xFF, sizeof words);
    memcpy(words + lead, data, size);
    return flash_write(flash, address - lead, words, ROUND_UP(lead + size, 4));
}

int store_copy_to_staging(uint32_t from, uint32_t to) {
    while (from < to) {
        /* Pieces end where blocks do, since a word may be written only twice. */
        uint32_t end = MIN(to, ROUND_UP(from + 1, BLOCK_BYTES));
        int error = store_write(STAGING_START + from, (const uint8_t *)APP_START + from, end - from);
        if (error) return error;
        from = end;
    }
    return 0;
}

uint32_t store_crc(uint32_t address, uint32_t size) {
    uint8_t block[BLOCK_BYTES];
    uint32_t crc = 0;
    for (uint32_t done = 0; done < size; done += sizeof block) {
        size_t length = MIN(sizeof block, size - done);
        flash_read(flash, address + done, block, length);
        crc = crc32_ieee_update(crc, block, length);
    }
    return crc;
}

static int write_record(const struct record *record) {
    int error = store_erase(RECORD_PAGE, PAGE_BYTES);
    return error ? error : flash_write(flash, RECORD_PAGE, record, sizeof *record);
}

static int copy(const struct record *record) {
    for (uint32_t done = 0; done < record->size; done += PAGE_BYTES) {
        size_t length = ROUND_UP(MIN(PAGE_BYTES, record->size - done), 4);
        int error = flash_read(flash, STAGING_START + done, page, length);
        if (!error) error = store_erase(APP_START + done, PAGE_BYTES);
        if (!error) error = flash_write(flash, APP_START + done, page, length);
#ifdef FAULT_RECORD_REWRITTEN
        /* As the deployed engine does to note its progress. For a moment there is no record. */
        if (!error) error = write_record(record);
#endif
        if (error) return error;
    }
    return store_crc(APP_START, record->size) == record->crc ? 0 : -EIO;
}

/* What is left of a longer app would spoil a baseline that is read back. */
static void erase_leftovers(uint32_t size) {
    for (uint32_t at = APP_START + ROUND_UP(size, PAGE_BYTES); at < APP_END; at += PAGE_BYTES) {
        if (*(const volatile uint32_t *)at != UINT32_MAX) store_erase(at, PAGE_BYTES);
    }
}

/* Copies until the app is whole, and then clears the record. */
static int finish(const struct record *record) {
    int error = -EIO;
    for (int tries = 0; error && tries < MAX_TRIES; tries++) error = copy(record);
    if (error) {
        LOG_ERR("OTA: cannot copy the image: error %d", error);
        return error;
    }
    erase_leftovers(record->size);
    store_erase(RECORD_PAGE, PAGE_BYTES);
    LOG_INF("OTA: installed %u bytes with CRC 0x%08x", record->size, record->crc);
    return 0;
}

int store_install(uint32_t size, uint32_t crc) {
    const struct record record = {RECORD_MAGIC, size, crc};
    int error = -EIO;
    for (int tries = 0; error && tries < MAX_TRIES; tries++) error = write_record(&record);
    if (!error) error = finish(&record);
    if (error) return error;
    LOG_PANIC();
    sys_reboot(SYS_REBOOT_WARM);
}

void store_recover(void) {
    struct record record;
    if (flash_read(flash, RECORD_PAGE, &record, sizeof record)) return;
    /* A record is torn only while it is written or cleared, and then the app is whole. */
    if (record.magic != RECORD_MAGIC || record.size == 0 || record.size > MAX_IMAGE_BYTES) return;
    if (store_crc(STAGING_START, record.size) != record.crc) return;
    LOG_WRN("OTA: taking up an interrupted installation");
    finish(&record);
}
