/* Small string functions, and the helpers that Clang's code calls. An app may define its own.
 * Under Clang there is nothing more: arithmetic on `double` needs GCC. */
#include <stdint.h>
#include <string.h>

#ifdef __clang__
#define RUNTIME __attribute__((weak))
#else
/* GCC would otherwise turn these loops into calls of themselves. */
#define RUNTIME __attribute__((weak, optimize("no-tree-loop-distribute-patterns")))
#endif

RUNTIME void *memmove(void *to, const void *from, size_t length) {
    uint8_t *target = to;
    const uint8_t *source = from;
    if ((uintptr_t)to < (uintptr_t)from) {
        while (length--) *target++ = *source++;
    } else {
        while (length--) target[length] = source[length];
    }
    return to;
}

RUNTIME void *memcpy(void *to, const void *from, size_t length) {
    uint8_t *target = to;
    const uint8_t *source = from;
    while (length--) *target++ = *source++;
    return to;
}

RUNTIME void *memset(void *to, int byte, size_t length) {
    uint8_t *target = to;
    while (length--) *target++ = (uint8_t)byte;
    return to;
}

RUNTIME int memcmp(const void *left, const void *right, size_t length) {
    const uint8_t *a = left, *b = right;
    for (size_t i = 0; i < length; i++) {
        if (a[i] != b[i]) return a[i] - b[i];
    }
    return 0;
}

RUNTIME int strcmp(const char *left, const char *right) {
    while (*left && *left == *right) left++, right++;
    return (uint8_t)*left - (uint8_t)*right;
}

RUNTIME int strncmp(const char *left, const char *right, size_t length) {
    for (size_t i = 0; i < length; i++) {
        if (!left[i] || left[i] != right[i]) return (uint8_t)left[i] - (uint8_t)right[i];
    }
    return 0;
}

RUNTIME size_t strlen(const char *text) {
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

#ifdef __clang__

/* Arm's run-time ABI has each of these for any, 4-byte and 8-byte alignment. */
#define MEMORY_HELPERS(n)                                                                          \
    RUNTIME void __aeabi_memcpy##n(void *p, const void *q, size_t size) { memcpy(p, q, size); }    \
    RUNTIME void __aeabi_memmove##n(void *p, const void *q, size_t size) { memmove(p, q, size); }  \
    RUNTIME void __aeabi_memset##n(void *p, size_t size, int byte) { memset(p, byte, size); }      \
    RUNTIME void __aeabi_memclr##n(void *p, size_t size) { memset(p, 0, size); }

MEMORY_HELPERS()
MEMORY_HELPERS(4)
MEMORY_HELPERS(8)

/* A 64-bit division returns quotient and remainder in r0 to r3, as the base ABI does a vector. */
typedef uint64_t division __attribute__((vector_size(16)));
#define DIVISION RUNTIME __attribute__((pcs("aapcs"))) division

DIVISION __aeabi_uldivmod(uint64_t dividend, uint64_t divisor) {
    if (divisor == 0) __builtin_trap();
    uint64_t quotient = 0, remainder = 0;
    for (int bit = 0; bit < 64; bit++) {
        remainder = remainder << 1 | dividend >> 63;
        dividend <<= 1;
        quotient <<= 1;
        if (remainder >= divisor) {
            remainder -= divisor;
            quotient |= 1;
        }
    }
    return (division){quotient, remainder};
}

static uint64_t magnitude(int64_t value) { return value < 0 ? -(uint64_t)value : (uint64_t)value; }

DIVISION __aeabi_ldivmod(int64_t dividend, int64_t divisor) {
    division result = __aeabi_uldivmod(magnitude(dividend), magnitude(divisor));
    if ((dividend < 0) != (divisor < 0)) result[0] = -result[0];
    if (dividend < 0) result[1] = -result[1];
    return result;
}

#endif
