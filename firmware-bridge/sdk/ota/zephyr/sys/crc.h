/* CRC-32 as in zlib. */
#ifndef SIDETWIN_ZEPHYR_CRC_H
#define SIDETWIN_ZEPHYR_CRC_H

#include "../../twin.h"

/* `crc` is 0 at first, and then the previous result. */
static inline uint32_t crc32_ieee_update(uint32_t crc, const uint8_t *data, size_t length) {
    return twin_call(TWIN_CRC32, crc, (uintptr_t)data, length);
}

static inline uint32_t crc32_ieee(const uint8_t *data, size_t length) {
    return crc32_ieee_update(0, data, length);
}

#endif
