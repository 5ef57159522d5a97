/* Switch tables, computed jumps, recursion, variadic calls, sized frames and longjmp. */
#include <setjmp.h>
#include <stdarg.h>

#include "program.h"

static NOINLINE uint32_t short_cases(uint32_t choice, uint32_t value) {
    switch (choice) {
    case 0: return value + 3;
    case 1: return value * 5;
    case 2: return value >> 2;
    case 3: value ^= 0x55; /* Falls through. */
    case 4: return ~value;
    case 6: return value << 9;
    case 7: return -value;
    case 8: return value / 3;
    default: return choice;
    }
}

/* These cases lie too far apart for a table of bytes. */
#define FOUR(n) keep(value + n), keep(value ^ n), keep(value * n), keep(value >> n % 32)
#define LONG_CASE(n) case n: FOUR(1##n), FOUR(2##n), FOUR(3##n), FOUR(4##n); return 100 + n

static NOINLINE uint32_t long_cases(uint32_t choice, uint32_t value) {
    switch (choice) {
        LONG_CASE(0); LONG_CASE(1); LONG_CASE(2); LONG_CASE(3); LONG_CASE(4);
        LONG_CASE(5); LONG_CASE(6); LONG_CASE(7); LONG_CASE(8); LONG_CASE(9);
    }
    return 0;
}

static NOINLINE uint32_t collatz_steps(uint32_t number) {
    static void *const by_parity[] = {&&even, &&odd};
    uint32_t steps = 0;
    for (; number != 1; steps++) {
        goto *by_parity[number & 1];
    even:
        number /= 2;
        continue;
    odd:
        number = 3 * number + 1;
    }
    return steps;
}

static uint32_t queens(uint32_t columns, uint32_t left, uint32_t right) {
    uint32_t ways = columns == 0xFF;
    for (uint32_t open = ~(columns | left | right) & 0xFF; open; open &= open - 1) {
        uint32_t bit = open & -open;
        ways += queens(columns | bit, (left | bit) << 1, (right | bit) >> 1);
    }
    return ways;
}

static NOINLINE uint32_t primes_below(uint32_t limit) {
    bool composite[limit];
    memset(composite, 0, limit);
    uint32_t primes = 0;
    for (uint32_t number = 2; number < limit; number++) {
        if (composite[number]) continue;
        primes++;
        for (uint32_t at = number * number; at < limit; at += number) composite[at] = true;
    }
    return primes;
}

struct block {
    int32_t words[11];
};

static NOINLINE int64_t sum(int count, ...) {
    va_list arguments;
    va_start(arguments, count);
    int64_t total = va_arg(arguments, struct block).words[10];
    while (count--) total += va_arg(arguments, int64_t);
    total += (int64_t)va_arg(arguments, double);
    va_end(arguments);
    return total;
}

static jmp_buf escape;

static NOINLINE void descend(uint32_t depth) {
    if (depth == 20) longjmp(escape, depth);
    if (depth < 20) descend(depth + 1);
    CHECK(false);
}

static void run(void) {
    CHECK(short_cases(HIDE(3), 0x55) == ~0u && short_cases(HIDE(5), 0) == 5);
    CHECK(collatz_steps(HIDE(27)) == 111);
    CHECK(queens(HIDE(0), 0, 0) == 92);
    CHECK(primes_below(HIDE(5000)) == 669);
    CHECK(sum(2, (struct block){.words[10] = HIDE(7)}, 1ll << 40, -1ll, 4.0) == (1ll << 40) + 10);
    switch (setjmp(escape)) {
    case 0: descend(HIDE(0)); break;
    case 20: break;
    default: CHECK(false);
    }
    for (uint32_t round = 0; round < 220; round++) {
        keep(HIDE(&short_cases)(round % 11, operand()));
        CHECK(long_cases(round % 11, operand()) == (round % 11 < 10 ? 100 + round % 11 : 0));
    }
}
