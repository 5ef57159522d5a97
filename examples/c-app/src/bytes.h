/* Little-endian integers, as every message has them. */
#pragma once

#include <stdint.h>

static inline uint16_t get_u16(const uint8_t *bytes) { return bytes[0] | bytes[1] << 8; }

static inline uint32_t get_u32(const uint8_t *bytes) {
    return get_u16(bytes) | (uint32_t)get_u16(bytes + 2) << 16;
}

static inline void put_u16(uint8_t *bytes, uint16_t value) {
    bytes[0] = value & 0xFF;
    bytes[1] = value >> 8;
}

static inline void put_u32(uint8_t *bytes, uint32_t value) {
    put_u16(bytes, value & 0xFFFF);
    put_u16(bytes + 2, value >> 16);
}
