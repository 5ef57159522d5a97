/* Wide and narrow arithmetic, bit fields, and unaligned members. */
#include "program.h"

struct fields {
    uint32_t flag : 1;
    int32_t small : 5;
    uint32_t middle : 11;
    int32_t rest : 15;
};

struct __attribute__((packed)) frame {
    uint8_t kind;
    uint32_t word;
    int16_t half;
    uint64_t wide;
};

static uint64_t operand64(void) {
    uint64_t high = operand();
    return high << 32 | operand();
}

static NOINLINE void wide(uint64_t a, uint64_t b, unsigned shift) {
    if (b != 0) CHECK(HIDE(a / b) * b + HIDE(a % b) == a && a % b < b);
    int64_t x = a, y = b;
    if (y != 0 && y != -1) CHECK(HIDE(x / y) * y + HIDE(x % y) == x);
    const uint64_t results[] = {
        a + b,      a - b,      a * b,      -a,     a / 10,  x / 1000,
        a << shift, a >> shift, x >> shift, a & ~b, a | ~b,  x < y ? a : b,
        a + (uint64_t)(uint32_t)b * (uint32_t)(b >> 32),     a + (int64_t)(int32_t)x * (int32_t)y,
        (uint64_t)(uint32_t)a * (uint32_t)b + (a >> 32) + (b >> 32), __builtin_bswap64(a)};
    for (size_t at = 0; at < COUNT(results); at++) keep64(results[at]);
}

static NOINLINE void narrow(uint32_t a, uint32_t b) {
    int32_t x = a, y = b, sum;
    uint32_t product;
    if (b != 0) CHECK(HIDE(a / b) * b + HIDE(a % b) == a);
    if (y != 0 && y != -1) CHECK(HIDE(x / y) * y + HIDE(x % y) == x);
    keep(__builtin_add_overflow(x, y, &sum) | __builtin_mul_overflow(a, b, &product) << 1);
    const uint32_t results[] = {
        sum,              product,              x / 7,                  a % 1000,
        a + (uint8_t)b,   a + (int8_t)(b >> 8), a + (uint16_t)b,        a + (int16_t)b,
        a >> 7 | a << 25, x >> (b & 31),        a >> (b & 31) | a << (-b & 31),
        __builtin_clz(a | 1), __builtin_ctz(a | 1u << 31), __builtin_popcount(a),
        __builtin_bswap16(a), (int16_t)__builtin_bswap16(b), (a & 0xFFFF) | b << 16,
        x > 127 ? 127 : x < -128 ? -128 : x, y > 255 ? 255 : y < 0 ? 0 : y};
    for (size_t at = 0; at < COUNT(results); at++) keep(results[at]);
}

static NOINLINE void fill(struct fields *fields, struct frame *frame, uint32_t word) {
    fields->small = word;
    fields->middle = word >> 4;
    fields->flag ^= 1;
    fields->rest += fields->small;
    *frame = (struct frame){word, word * 3, fields->rest, frame->wide * 5 + frame->half};
}

static void run(void) {
    CHECK(HIDE(UINT64_MAX) / HIDE(4294967297ull) == 4294967295u);
    CHECK(HIDE(-1000000000000ll) % HIDE(7ll) == -1 && HIDE(-7) / HIDE(2) == -3);
    CHECK((uint64_t)HIDE(0xFFFFFFFFu) * HIDE(0xFFFFFFFFu) == 0xFFFFFFFE00000001);

    static struct fields fields;
    static struct frame frames[3];
    fill(&fields, &frames[1], HIDE(0x1235u));
    CHECK(fields.flag == 1 && fields.small == -11 && fields.middle == 0x123 && fields.rest == -11);
    CHECK(memcmp(&frames[1], "\x35\x9F\x36\x00\x00\xF5\xFF", 7) == 0);

    for (int round = 0; round < 400; round++) {
        wide(operand64(), operand64() >> random32() % 64, random32() % 64);
        narrow(operand(), operand());
        fill(&fields, &frames[round % 3], operand());
        keep(fields.middle + fields.rest + frames[round % 3].word);
    }
}
