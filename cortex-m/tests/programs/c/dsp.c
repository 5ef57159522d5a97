/* The DSP extension, through the ACLE intrinsics and through C that compilers map to it. */
#include <arm_acle.h>

#include "program.h"

/* `__sel` shows the GE flags that the operation before it has left. */
#define LANES(kind)                                                                                \
    keep(__##kind##add8(a, b)), keep(__sel(a, c)), keep(__##kind##sub8(a, b)), keep(__sel(a, c)),  \
    keep(__##kind##add16(a, b)), keep(__sel(a, c)), keep(__##kind##sub16(a, b)),                   \
    keep(__##kind##asx(a, b)), keep(__sel(a, c)), keep(__##kind##sax(a, b))

/* Keeps a result, and whether it saturated. The Q flag is then cleared for the next. */
static NOINLINE void keep_with_q(uint32_t result) {
    uint32_t status;
    __asm__ volatile("mrs %0, apsr; msr apsr_nzcvq, %1" : "=&r"(status) : "r"(0) : "cc");
    keep(result);
    keep(status >> 27 & 1);
}

static NOINLINE void lanes(uint32_t a, uint32_t b, uint32_t c) {
    LANES(s), LANES(u), LANES(q), LANES(uq), LANES(sh), LANES(uh);
    keep(__usad8(a, b)), keep(__usada8(a, b, c));
    keep(__sxtb16(a)), keep(__uxtb16(a)), keep(__sxtab16(a, b)), keep(__uxtab16(a, b));
}

static NOINLINE void saturating(int32_t a, int32_t b) {
    keep_with_q(__qadd(a, b)), keep_with_q(__qsub(a, b));
    keep_with_q(__qadd(a, __qdbl(b))), keep_with_q(__qsub(a, __qdbl(b)));
    keep_with_q(__ssat(a, 12)), keep_with_q(__usat(b >> 3, 20));
    keep_with_q(__ssat16(a, 9)), keep_with_q(__usat16(b, 7));
}

static NOINLINE void multiplying(int32_t a, int32_t b, int32_t c, int64_t wide) {
    keep_with_q(__smlabb(a, b, c)), keep_with_q(__smlatb(a, b, c)), keep_with_q(__smlatt(a, b, c));
    keep_with_q(__smlawb(a, b, c)), keep_with_q(__smlawt(a, b, c));
    keep_with_q(__smlad(a, b, c)), keep_with_q(__smladx(a, b, c));
    keep_with_q(__smlsd(a, b, c)), keep_with_q(__smlsdx(a, b, c));
    keep_with_q(__smuad(a, b)), keep_with_q(__smuadx(a, b));
    keep(__smusd(a, b)), keep(__smusdx(a, b));
    keep64(__smlald(a, b, wide)), keep64(__smlaldx(a, b, wide));
    keep64(__smlsld(a, b, wide)), keep64(__smlsldx(a, b, wide));
    keep((int16_t)a * (b >> 16)), keep((int64_t)a * (int16_t)b >> 16);
    keep((int64_t)a * b >> 32), keep(c + (uint32_t)((int64_t)a * b >> 32));
}

static NOINLINE int64_t dot_product(const int16_t *left, const int16_t *right, size_t length) {
    int64_t sum = 0;
    for (size_t at = 0; at < length; at++) sum += left[at] * right[at];
    return sum;
}

static void run(void) {
    CHECK(__qadd(HIDE(INT32_MAX), 1) == INT32_MAX && __ssat(HIDE(-5000), 12) == -2048);
    CHECK(__uqadd8(HIDE(0xF0017F80u), 0x20017F80) == 0xFF02FEFF);
    CHECK(__shadd16(HIDE(0x7FFF8000), 0x7FFF8000) == 0x7FFF8000);
    CHECK(__usad8(HIDE(0x0A00FF01u), 0x000A0003) == 10 + 10 + 255 + 2);
    CHECK(__smlad(HIDE(0x0002FFFD), 0x00050007, 100) == 2 * 5 - 3 * 7 + 100);

    static int16_t samples[301];
    for (int at = 0; at < 301; at++) samples[at] = -100 * at;
    CHECK(dot_product(samples, samples, HIDE(301)) == 10000ll * 300 * 301 * 601 / 6);

    for (int round = 0; round < 300; round++) {
        uint32_t a = operand(), b = operand(), c = operand();
        lanes(a, b, c);
        saturating(a, b);
        multiplying(a, b, c, (uint64_t)c << 32 | operand());
        samples[round] = a;
        keep64(dot_product(samples, samples + 1, round % 32));
    }
}
