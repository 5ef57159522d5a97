/* Double precision, which libgcc does in integer assembly full of carries, shifts and IT blocks. */
#include <math.h>

#include "program.h"

static void keep_double(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    keep64(bits);
}

static double any_double(void) {
    if (random32() % 2) return (int32_t)operand() / 1e7;
    uint64_t bits = (uint64_t)operand() << 32;
    bits |= operand();
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static bool near(double found, double wanted) {
    return fabs(found - wanted) < 1e-15 * fabs(wanted);
}

static void run(void) {
    CHECK(HIDE(0.1) + HIDE(0.2) == 0.30000000000000004);
    CHECK(HIDE(1.0) / HIDE(3.0) == 0x1.5555555555555p-2);
    CHECK(HIDE(0x1p-1022) * HIDE(0x1p-52) == 0x1p-1074);
    CHECK(sqrt(HIDE(2.0)) == M_SQRT2 && (float)HIDE(M_PI) == 0x1.921FB6p1f);
    CHECK((int64_t)HIDE(-1e18) == -1000000000000000000 && (double)HIDE(UINT64_MAX) == 0x1p64);
    CHECK(near(exp(HIDE(1.0)), M_E) && near(log(HIDE(10.0)), M_LN10));
    CHECK(near(4 * atan(HIDE(1.0)), M_PI) && near(sin(HIDE(1e22)), -0.8522008497671888));

    static double (*const functions[])(double) = {sin, cos, exp, log, atan, sqrt, floor, round};
    for (int round = 0; round < 100; round++) {
        double a = any_double(), b = any_double();
        const double results[] = {a + b, a - b, a * b, a / b, (float)a, pow(a, b), hypot(a, b)};
        for (size_t at = 0; at < COUNT(results); at++) keep_double(results[at]);
        for (size_t at = 0; at < COUNT(functions); at++) keep_double(functions[at](a));
        keep((a < b) | (a >= b) << 1 | (a == b) << 2);
    }
}
