#include "auth.h"

#ifdef COMMAND_KEY

#include <string.h>

#include "sha256.h"

#define KEY_BYTES 32
#define TAG_BYTES 8
#define QUOTE(text) #text
#define QUOTE_VALUE(macro) QUOTE(macro)

static const char key_hex[] = QUOTE_VALUE(COMMAND_KEY);
_Static_assert(sizeof key_hex == 2 * KEY_BYTES + 1, "COMMAND_KEY must be 64 hex digits, unquoted");

static uint8_t hex_value(char digit) {
    return digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10;
}

/* One of HMAC's two passes: the hash of the padded key, then the data. */
static void keyed_hash(uint8_t pad, const uint8_t *data, size_t length, uint8_t *digest) {
    uint8_t input[SHA256_BLOCK_BYTES + SHA256_BYTES];
    memset(input, pad, SHA256_BLOCK_BYTES);
    for (int i = 0; i < KEY_BYTES; i++) {
        input[i] ^= hex_value(key_hex[2 * i]) << 4 | hex_value(key_hex[2 * i + 1]);
    }
    memcpy(input + SHA256_BLOCK_BYTES, data, length);
    sha256(input, SHA256_BLOCK_BYTES + length, digest);
}

bool auth_accepts(const uint8_t *frame, size_t body_length, size_t frame_length) {
#ifdef FAULT_TAG_OPTIONAL
    if (frame_length == body_length) return true;
#endif
    if (frame_length != body_length + TAG_BYTES) return false;
    uint8_t digest[SHA256_BYTES];
    keyed_hash(0x36, frame, body_length, digest);
    keyed_hash(0x5C, digest, sizeof digest, digest);

    /* The time taken must not tell how much of a tag is right. */
    uint8_t difference = 0;
    for (int i = 0; i < TAG_BYTES; i++) difference |= digest[i] ^ frame[body_length + i];
    return difference == 0;
}

#else

bool auth_accepts(const uint8_t *frame, size_t body_length, size_t frame_length) {
    (void)frame, (void)body_length, (void)frame_length;
    return true;
}

#endif
