/* The OTA protocol, from START to an image that may be installed. */
#include "ota.h"

#include <string.h>
#include <zephyr/kernel.h>
#include <zephyr/logging/log.h>
#include <zephyr/sys/reboot.h>

#include "store.h"

LOG_MODULE_REGISTER(ota, CONFIG_OTA_LOG_LEVEL);

#ifndef APP_CALLBACK_VERSION
#define APP_CALLBACK_VERSION 3
#endif

#define APP_MAGIC 0x53415050u
#define MAX_CHUNK_BYTES 15u
#define MAX_DELTA_CHUNKS 1024u
#define SIGNATURE_BYTES 64u
/* COMPLETE, and the link's retries of it, must get out before the reboot. */
#define APPLY_DELAY K_SECONDS(15)

enum { MAGIC = 0x20, START = 1, CHUNK, ABORT, ACK = 0x80, COMPLETE, STATUS };
enum { OK, CRC_ERR, FLASH_ERR, NO_SESSION, SIZE_ERR, SIG_ERR };

struct __packed start {
    uint32_t size;
    uint16_t chunks, chunk_bytes;
    uint32_t crc, version;
    uint8_t flags;
};

static int (*send_frame)(const uint8_t *, size_t);
static void (*stop_app)(void);
static enum ota_phase phase;
static struct start image;
static uint16_t received;
/* For a delta, a bit for each chunk that is in staging. */
static uint8_t staged[MAX_DELTA_CHUNKS / 8];

static void apply(struct k_work *work) {
    ARG_UNUSED(work);
    phase = OTA_APPLYING;
    stop_app();
    LOG_ERR("OTA: the installation failed: error %d", store_install(image.size, image.crc));
    /* Only a boot starts the app again. */
    sys_reboot(SYS_REBOOT_WARM);
}

static K_WORK_DELAYABLE_DEFINE(apply_work, apply);

/* Every reply has a code and one or two words, lowest byte first. */
static void reply(uint8_t kind, uint8_t code, uint32_t first, uint32_t second) {
    uint8_t frame[11] = {MAGIC, kind, code};
    memcpy(frame + 3, &first, 4);
    memcpy(frame + 7, &second, 4);
    send_frame(frame, kind == STATUS ? 11 : 7);
}

static void ack(uint8_t status, uint32_t count) { reply(ACK, status, count | count << 16, 0); }

static uint32_t all_chunks(const struct start *start) {
    return DIV_ROUND_UP(start->size, start->chunk_bytes);
}

static bool is_delta(const struct start *start) { return start->chunks < all_chunks(start); }

static bool is_staged(uint32_t index) { return staged[index / 8] & BIT(index % 8); }

static bool is_sensible(const struct start *start) {
    return start->size > ((start->flags & 1) ? SIGNATURE_BYTES : 0) &&
           start->size <= MAX_IMAGE_BYTES && start->chunk_bytes >= 2 &&
           start->chunk_bytes <= MAX_CHUNK_BYTES && start->chunks >= 1 &&
           start->chunks <= all_chunks(start) &&
           (!is_delta(start) || all_chunks(start) <= MAX_DELTA_CHUNKS);
}

static void on_start(const uint8_t *body, size_t length) {
    struct start start = {0};
    if (length < sizeof start - 1) return ack(SIZE_ERR, 0);
    memcpy(&start, body, MIN(length, sizeof start));
    if (phase == OTA_COMPLETE || phase == OTA_APPLYING) return ack(NO_SESSION, 0);
    if (!is_sensible(&start)) return ack(SIZE_ERR, 0);
    if (store_crc(APP_START, start.size) == start.crc) return reply(COMPLETE, OK, start.crc, 0);
    if (phase == OTA_RECEIVING && !memcmp(&start, &image, sizeof start)) return ack(OK, received);

    LOG_INF("OTA: version %u, %u bytes in %u chunks", start.version, start.size, start.chunks);
    image = start;
    received = 0;
    memset(staged, 0, sizeof staged);
    phase = store_erase(STAGING_START, image.size) ? OTA_ERROR : OTA_RECEIVING;
    ack(phase == OTA_ERROR ? FLASH_ERR : OK, 0);
}

static uint32_t chunk_length(uint32_t index) {
    return index < all_chunks(&image) ? MIN(image.chunk_bytes, image.size - index * image.chunk_bytes)
                                      : 0;
}

static uint8_t store_chunk(uint32_t index, const uint8_t *data, size_t length) {
    if (!is_delta(&image) && index != received) return index < received ? OK : CRC_ERR;
    if (length != chunk_length(index)) return SIZE_ERR;
    if (is_delta(&image) && is_staged(index)) return OK;
    if (store_write(STAGING_START + index * image.chunk_bytes, data, length)) return FLASH_ERR;
    if (is_delta(&image)) staged[index / 8] |= BIT(index % 8);
    received++;
    return OK;
}

/* Copies the chunks that a delta left out from the app, a run of them at a time. */
static int complete_delta(void) {
    for (uint32_t first = 0, end; first < all_chunks(&image); first = end + 1) {
        for (end = first; end < all_chunks(&image) && !is_staged(end);) end++;
        uint32_t from = first * image.chunk_bytes, to = MIN(end * image.chunk_bytes, image.size);
        int error = store_copy_to_staging(from, to);
        if (error) return error;
    }
    return 0;
}

static uint8_t validate(uint32_t *crc) {
    const uint8_t *bytes = (const uint8_t *)STAGING_START;
    const uint32_t head[] = {APP_MAGIC, APP_CALLBACK_VERSION};
    if (is_delta(&image) && complete_delta()) return FLASH_ERR;
    *crc = store_crc(STAGING_START, image.size);
    if (*crc != image.crc) return CRC_ERR;
    size_t signed_bytes = image.size - SIGNATURE_BYTES;
    if ((image.flags & 1) && ota_verify_signature(bytes, signed_bytes, bytes + signed_bytes)) {
        return SIG_ERR;
    }
    return memcmp(bytes, head, sizeof head) ? SIZE_ERR : OK;
}

static void on_chunk(const uint8_t *body, size_t length) {
    if (length < 3) return ack(SIZE_ERR, received);
    if (phase != OTA_RECEIVING) return ack(NO_SESSION, 0);
    uint8_t status = store_chunk(body[0] | body[1] << 8, body + 2, length - 2);
    if (received < image.chunks) return ack(status, received);

    uint32_t crc = 0;
    status = validate(&crc);
    phase = status == OK ? OTA_COMPLETE : OTA_ERROR;
    reply(COMPLETE, status, crc, 0);
    if (status == OK) k_work_schedule(&apply_work, APPLY_DELAY);
}

void ota_init(int (*send)(const uint8_t *, size_t)) { send_frame = send; }

void ota_set_pre_apply_hook(void (*hook)(void)) { stop_app = hook; }

bool ota_boot_recovery_check(void) {
    store_recover();
    return false;
}

void ota_process_msg(const uint8_t *frame, size_t length) {
    if (length < 2) return;
    if (frame[1] == START) on_start(frame + 2, length - 2);
    if (frame[1] == CHUNK) on_chunk(frame + 2, length - 2);
    if (frame[1] == ABORT) ota_abort();
}

enum ota_phase ota_get_phase(void) { return phase; }

void ota_abort(void) {
    if (phase == OTA_APPLYING) return;
    k_work_cancel_delayable(&apply_work);
    phase = OTA_IDLE;
    received = 0;
    image = (struct start){0};
}

void ota_send_status(void) {
    reply(STATUS, phase, received | (uint32_t)image.chunks << 16, image.version);
}
