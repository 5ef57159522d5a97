/* Tight loops of shifts and rotations, against published check values. */
#include "program.h"

static uint32_t crc32(const uint8_t *data, size_t length) {
    uint32_t crc = ~0u;
    while (length--) {
        crc ^= *data++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}

static uint16_t crc16_ccitt(const uint8_t *data, size_t length) {
    uint16_t table[256], crc = 0xFFFF;
    for (int byte = 0; byte < 256; byte++) {
        uint16_t entry = byte << 8;
        for (int bit = 0; bit < 8; bit++) entry = entry << 1 ^ (entry & 0x8000 ? 0x1021 : 0);
        table[byte] = entry;
    }
    for (size_t at = 0; at < length; at++) crc = crc << 8 ^ table[crc >> 8 ^ data[at]];
    return crc;
}

static uint64_t fnv1a(const uint8_t *data, size_t length) {
    uint64_t hash = 0xCBF29CE484222325;
    while (length--) hash = (hash ^ *data++) * 0x100000001B3;
    return hash;
}

static uint32_t rotate(uint32_t word, int left) { return word << left | word >> (32 - left); }

/* The message must fit one block, so it has at most 55 bytes. */
static void sha1(const uint8_t *data, size_t length, uint32_t digest[5]) {
    static const uint32_t first[] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0};
    uint32_t w[80] = {[15] = length * 8};
    memcpy(w, data, length);
    ((uint8_t *)w)[length] = 0x80;
    for (int t = 0; t < 14; t++) w[t] = __builtin_bswap32(w[t]);
    for (int t = 16; t < 80; t++) w[t] = rotate(w[t - 3] ^ w[t - 8] ^ w[t - 14] ^ w[t - 16], 1);

    uint32_t a = first[0], b = first[1], c = first[2], d = first[3], e = first[4];
    for (int t = 0; t < 80; t++) {
        uint32_t next = rotate(a, 5) + e + w[t];
        if (t < 20) next += ((b & c) | (~b & d)) + 0x5A827999;
        else if (t < 40) next += (b ^ c ^ d) + 0x6ED9EBA1;
        else if (t < 60) next += ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC;
        else next += (b ^ c ^ d) + 0xCA62C1D6;
        e = d, d = c, c = rotate(b, 30), b = a, a = next;
    }
    const uint32_t last[] = {a, b, c, d, e};
    for (int at = 0; at < 5; at++) digest[at] = first[at] + last[at];
}

static void run(void) {
    static const uint32_t of_abc[] = {0xA9993E36, 0x4706816A, 0xBA3E2571, 0x7850C26C, 0x9CD0D89D};
    uint32_t digest[5];
    sha1(HIDE((const uint8_t *)"abc"), 3, digest);
    CHECK(memcmp(digest, of_abc, sizeof digest) == 0);
    CHECK(crc32(HIDE((const uint8_t *)"123456789"), 9) == 0xCBF43926);
    CHECK(crc16_ccitt(HIDE((const uint8_t *)"123456789"), 9) == 0x29B1);
    CHECK(fnv1a(HIDE((const uint8_t *)"foobar"), 6) == 0x85944171F73967E8);

    uint8_t message[55];
    for (size_t length = 1; length <= sizeof message; length++) {
        message[length - 1] = random32();
        sha1(message, length, digest);
        keep(crc32((const uint8_t *)digest, sizeof digest));
        keep(crc16_ccitt(message, length));
        keep64(fnv1a(message, length));
    }
}
