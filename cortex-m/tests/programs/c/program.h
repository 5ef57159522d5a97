/* What every program includes: its start-up, its checks, and its record of results.
 *
 * A program defines `run`. It CHECKs answers that are known from elsewhere, and it `keep`s answers
 * to random inputs, which the two processors must agree on. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define PASSED 0x600DC0DEu
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) check(condition, __LINE__)
#define NOINLINE __attribute__((noinline))

/* Hides a value from the optimiser, which would otherwise work out the answer itself. */
#define HIDE(value) ({ __auto_type volatile hidden = (value); hidden; })

extern char data_start[], data_end[], data_in_flash[];

static void run(void);

static uint32_t checks, first_failed_line, kept, random_state = 0x2545F491;
static volatile uint32_t record[2048];

static NOINLINE void check(bool holds, uint32_t line) {
    checks++;
    if (!holds && first_failed_line == 0) first_failed_line = line;
}

/* Results share slots once the record is full. The odd factor loses nothing of the earlier ones. */
static NOINLINE void keep(uint32_t result) {
    uint32_t slot = kept++ % COUNT(record);
    record[slot] = record[slot] * 0x01000193 + result;
}

static inline void keep64(uint64_t result) {
    keep(result);
    keep(result >> 32);
}

static inline uint32_t random32(void) {
    random_state ^= random_state << 13;
    random_state ^= random_state >> 17;
    return random_state ^= random_state << 5;
}

/* A random word that is often small, or at an edge where carries and saturation happen. */
static NOINLINE uint32_t operand(void) {
    static const uint32_t edges[] = {0,          1,          0xFFFFFFFF, 0x7FFFFFFF,
                                     0x80000000, 0x80008000, 0x7FFF7FFF, 0x80FF7F00};
    uint32_t choice = random32();
    if (choice % 4 == 0) return edges[choice >> 29];
    return random32() >> (choice % 4 == 1 ? choice >> 27 : 0);
}

/* Gives PASSED, or the line of the first check that failed, or 0 if nothing was checked. */
__attribute__((section(".start"))) uint32_t start(void) {
    memcpy(data_start, data_in_flash, data_end - data_start);
    run();
    return checks > 0 && first_failed_line == 0 ? PASSED : first_failed_line;
}
