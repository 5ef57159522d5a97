/* Newlib's strings, formatting, parsing, sorting and heap. Much of it is hand-written assembly. */
#include <stdio.h>
#include <stdlib.h>

#include "program.h"

void *_sbrk(ptrdiff_t bytes) {
    static _Alignas(8) char heap[24 * 1024];
    static size_t used;
    if (used + bytes > sizeof heap) return (void *)-1;
    used += bytes;
    return heap + used - bytes;
}

static void format(void) {
    char text[96];
    snprintf(text, sizeof text, HIDE("%d|%5u|%-4s|%08x|%c"), -42, 7u, "ab", 0xBEEFu, 'z');
    CHECK(strcmp(text, "-42|    7|ab  |0000beef|z") == 0);
    snprintf(text, sizeof text, HIDE("%lld %llo"), INT64_MIN, 1ull << 63);
    CHECK(strcmp(text, "-9223372036854775808 1000000000000000000000") == 0);
    snprintf(text, sizeof text, HIDE("%.3f %e %g %.17g"), 3.14159, 6.02214076e23, 1e-5, 0.1);
    CHECK(strcmp(text, "3.142 6.022141e+23 1e-05 0.10000000000000001") == 0);
    CHECK(strtol(HIDE("  -0x7fF"), NULL, 0) == -2047);
    CHECK(strtoull(HIDE("18446744073709551615"), NULL, 10) == UINT64_MAX);

    for (int round = 0; round < 20; round++) {
        double number = (double)(int32_t)random32() / (random32() | 1) * 1e40;
        keep(snprintf(text, sizeof text, "%.17g", number));
        CHECK(strtod(text, NULL) == number);
    }
}

/* The word-at-a-time routines take another path for each alignment and length. */
static void strings(void) {
    static char from[96], to[96];
    for (size_t length = 0; length < 80; length += 1 + length / 8) {
        for (size_t offsets = 0; offsets < 16; offsets++) {
            char *source = from + offsets % 4, *copy = to + offsets / 4;
            for (size_t at = 0; at < length; at++) source[at] = 1 + random32() % 254;
            source[length] = '\0';
            CHECK(strlen(source) == length);
            memset(to, 0xFF, HIDE(sizeof to));
            memcpy(copy, source, length + 1);
            CHECK(strcmp(copy, source) == 0 && copy[length + 1] == '\xFF');
            CHECK(memchr(copy, 0, HIDE(90)) == copy + length);
            if (length == 0) continue;
            copy[random32() % length]++;
            CHECK(strcmp(copy, source) > 0 && memcmp(source, copy, length) < 0);
            keep(strncmp(copy, source, length / 2));
            memmove(copy + 3, strcpy(copy, source), length + 1);
            CHECK(strstr(copy + 3, source) == copy + 3);
        }
    }
}

static int ascending(const void *left, const void *right) {
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

static void sort(void) {
    enum { LENGTH = 300 };
    int32_t *numbers = realloc(calloc(8, sizeof *numbers), LENGTH * sizeof *numbers);
    uint32_t sum = 0;
    for (int at = 0; at < LENGTH; at++) sum += numbers[at] = operand();
    qsort(numbers, LENGTH, sizeof *numbers, ascending);
    for (int at = 0; at < LENGTH; at++) {
        CHECK(at == 0 || numbers[at - 1] <= numbers[at]);
        CHECK(bsearch(&numbers[at], numbers, LENGTH, sizeof *numbers, ascending) != NULL);
        sum -= numbers[at];
    }
    CHECK(sum == 0);
    free(numbers);
}

static void run(void) {
    format();
    strings();
    sort();
}
