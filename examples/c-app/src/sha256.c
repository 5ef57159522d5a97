#include "sha256.h"

#include <string.h>

static const uint32_t initial_state[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

static const uint32_t round_constants[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

/* The schedule holds the block on entry, and always the last 16 words. */
static void compress(uint32_t state[8], uint32_t schedule[16]) {
    uint32_t v[8];
    memcpy(v, state, sizeof v);
    for (unsigned round = 0; round < 64; round++) {
        uint32_t *word = &schedule[round % 16];
        if (round >= 16) {
            uint32_t x = schedule[(round - 15) % 16], y = schedule[(round - 2) % 16];
            *word += (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + schedule[(round - 7) % 16] +
                     (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
        }
        uint32_t a = v[0], e = v[4];
        uint32_t t1 = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
                      ((e & v[5]) ^ (~e & v[6])) + round_constants[round] + *word;
        uint32_t t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) +
                      ((a & v[1]) ^ (a & v[2]) ^ (v[1] & v[2]));
        memmove(v + 1, v, 7 * sizeof v[0]);
        v[4] += t1;
        v[0] = t1 + t2;
    }
    for (int i = 0; i < 8; i++) state[i] += v[i];
}

void sha256(const uint8_t *data, size_t length, uint8_t digest[SHA256_BYTES]) {
    uint32_t state[8], block[16] = {0};
    memcpy(state, initial_state, sizeof state);

    /* The padding is 0x80, zeros, and the length in bits in the last 8 bytes of a block. */
    size_t padded_length = ((length + 8) / SHA256_BLOCK_BYTES + 1) * SHA256_BLOCK_BYTES;
    for (size_t i = 0; i < padded_length; i++) {
        uint8_t byte = i < length ? data[i] : i == length ? 0x80 : 0;
        block[i / 4 % 16] = block[i / 4 % 16] << 8 | byte;
        if (i + 1 == padded_length) block[15] = length * 8;
        if ((i + 1) % SHA256_BLOCK_BYTES == 0) compress(state, block);
    }
    for (int i = 0; i < SHA256_BYTES; i++) digest[i] = state[i / 4] >> (24 - i % 4 * 8);
}
