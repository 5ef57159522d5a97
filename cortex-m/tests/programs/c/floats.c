/* Single precision, which the FPU does, and newlib's functions on top of it. */
#include <float.h>
#include <math.h>

#include "program.h"

static void keep_float(float number) {
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    keep(bits);
}

static float any_float(void) {
    static const float edges[] = {0.0f, -0.0f, INFINITY, -INFINITY, NAN, FLT_MAX, FLT_MIN, 1e-42f};
    uint32_t bits = random32();
    if (bits % 4 == 0) return edges[bits >> 29];
    if (bits % 4 == 1) return (int32_t)operand() / 65536.0f;
    float number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static bool near(float found, float wanted) {
    return fabsf(found - wanted) < 1e-6f * fabsf(wanted);
}

static void known_answers(void) {
    CHECK(HIDE(16777216.0f) + 1.0f == 16777216.0f && HIDE(16777218.0f) + 1.0f == 16777220.0f);
    CHECK(HIDE(1.0f) / HIDE(3.0f) == 0x1.555556p-2f);
    CHECK(sqrtf(HIDE(2.0f)) == 0x1.6A09E6p0f);
    CHECK(HIDE(FLT_MIN) / HIDE(4.0f) == 0x1p-128f);
    CHECK(fmaf(HIDE(0x1.000002p0f), HIDE(0x1.FFFFFCp-1f), -1.0f) == -0x1p-46f);
    CHECK(isnan(HIDE(INFINITY) - HIDE(INFINITY)) && !(HIDE(NAN) >= 0.0f));
    CHECK((int32_t)HIDE(-2.9f) == -2 && (uint32_t)HIDE(4e9f) == 4000000000u);
    CHECK(lrintf(HIDE(2.5f)) == 2 && roundf(HIDE(2.5f)) == 3.0f);
    CHECK(HIDE((float)(__fp16)HIDE(0.1f)) == 0x1.998p-4f);
    CHECK(near(sinf(HIDE(1.0f)), 0.84147098f) && near(cosf(HIDE(1000.0f)), 0.56237908f));
    CHECK(near(expf(HIDE(1.0f)), 2.7182818f) && near(logf(HIDE(10.0f)), 2.3025851f));
    CHECK(near(atan2f(HIDE(1.0f), -1.0f), 2.3561945f) && near(powf(HIDE(2.0f), 1.5f), 2.8284271f));
}

static NOINLINE void arithmetic(float a, float b, float c) {
    const float results[] = {a + b,      a - b,         a * b,          a / b,
                             -(a * b),   c + a * b,     c - a * b,      a * b - c,
                             -c - a * b, fmaf(a, b, c), fmaf(-a, b, c), fabsf(a),
                             sqrtf(b),   a < b ? c : a, (__fp16)c,      fminf(a, b)};
    for (size_t at = 0; at < COUNT(results); at++) keep_float(results[at]);
    keep((a < b) | (a <= b) << 1 | (a == b) << 2 | (a > 0.0f) << 3 | isunordered(a, c) << 4);
}

/* Compilers turn the powers of two into conversions to and from fixed point. */
static NOINLINE void conversions(uint32_t word) {
    float number = (int32_t)word / 65536.0f;
    keep_float(number);
    keep_float(word);
    keep_float((int64_t)(int32_t)word * 1000003);
    keep((int32_t)(number * 256.0f));
    keep((uint32_t)fabsf(number));
    keep64((int64_t)(number * 1e9f));
}

static void run(void) {
    static float (*const functions[])(float) = {sinf,  cosf,  tanf,  expf,   logf,  atanf,
                                                asinf, tanhf, cbrtf, floorf, rintf, log10f};
    known_answers();
    for (int round = 0; round < 300; round++) {
        arithmetic(any_float(), any_float(), any_float());
        conversions(operand());
        for (size_t at = 0; at < COUNT(functions); at++) keep_float(functions[at](any_float()));
        keep_float(powf(any_float(), any_float()));
        keep_float(fmodf(any_float(), any_float()));
    }
}
