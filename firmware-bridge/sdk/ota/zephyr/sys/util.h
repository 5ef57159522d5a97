/* The small macros that Zephyr's headers bring with them. */
#ifndef SIDETWIN_ZEPHYR_UTIL_H
#define SIDETWIN_ZEPHYR_UTIL_H

#include <stddef.h>

#define ARG_UNUSED(argument) (void)(argument)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(n) (1UL << (n))
#define BUILD_ASSERT(condition, ...) _Static_assert(condition, "" __VA_ARGS__)
#define CONTAINER_OF(pointer, type, field) ((type *)((char *)(pointer) - offsetof(type, field)))
#define DIV_ROUND_UP(n, divisor) (((n) + (divisor) - 1) / (divisor))
#define ROUND_UP(n, multiple) (DIV_ROUND_UP(n, multiple) * (multiple))
#define ROUND_DOWN(n, multiple) ((n) / (multiple) * (multiple))

/* The C library may have these already. */
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#endif
#ifndef MAX
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif
#if __has_include(<sys/cdefs.h>) && !defined(__clang__)
#include <sys/cdefs.h>
#endif
#ifndef __packed
#define __packed __attribute__((__packed__))
#endif
#ifndef __aligned
#define __aligned(bytes) __attribute__((__aligned__(bytes)))
#endif

#endif
