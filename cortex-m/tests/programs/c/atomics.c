/* Exclusive loads and stores of each width, with their barriers. */
#include "program.h"

#define ORDER __ATOMIC_SEQ_CST

/* The neighbours show a store that is too wide. */
#define EXERCISE(type)                                                                             \
    do {                                                                                           \
        static type cells[3];                                                                      \
        type *cell = &cells[1], a = operand(), b = operand(), seen = ~a;                           \
        __atomic_store_n(cell, a, ORDER);                                                          \
        CHECK(!__atomic_compare_exchange_n(cell, &seen, b, false, ORDER, ORDER) && seen == a);     \
        CHECK(__atomic_compare_exchange_n(cell, &seen, b, false, ORDER, ORDER));                   \
        CHECK(__atomic_fetch_add(cell, a, ORDER) == b);                                            \
        CHECK(__atomic_exchange_n(cell, b, __ATOMIC_RELAXED) == (type)(a + b));                    \
        CHECK(__atomic_xor_fetch(cell, a, __ATOMIC_ACQUIRE) == (type)(a ^ b));                     \
        keep(__atomic_fetch_or(cell, operand(), ORDER));                                           \
        keep(__atomic_nand_fetch(cell, operand(), __ATOMIC_RELEASE));                              \
        keep(__atomic_load_n(cell, ORDER));                                                        \
        CHECK(HIDE(&cells[0])[0] == 0 && HIDE(&cells[0])[2] == 0);                                 \
    } while (0)

static void run(void) {
    static bool lock;
    for (int round = 0; round < 100; round++) {
        CHECK(!__atomic_test_and_set(&lock, ORDER) && __atomic_test_and_set(&lock, ORDER));
        EXERCISE(uint8_t);
        EXERCISE(int16_t);
        EXERCISE(uint32_t);
        __atomic_thread_fence(ORDER);
        __atomic_clear(&lock, ORDER);
    }
}
