/* The part of Zephyr's kernel interface that an update engine needs. */
#ifndef SIDETWIN_ZEPHYR_KERNEL_H
#define SIDETWIN_ZEPHYR_KERNEL_H

#include <errno.h>
#include <zephyr/sys/util.h>

#include "../twin.h"

typedef struct {
    uint32_t ms;
} k_timeout_t;

#define K_MSEC(ms) ((k_timeout_t){(ms)})
#define K_SECONDS(seconds) K_MSEC((seconds) * 1000u)
#define K_MINUTES(minutes) K_SECONDS((minutes) * 60u)
#define K_NO_WAIT K_MSEC(0)
#define K_FOREVER K_MSEC(UINT32_MAX)

static inline uint32_t k_uptime_get_32(void) { return twin_call(TWIN_UPTIME, 0, 0, 0); }
static inline int32_t k_sleep(k_timeout_t time) { return twin_call(TWIN_SLEEP, time.ms, 0, 0); }
static inline int32_t k_msleep(int32_t ms) { return k_sleep(K_MSEC(MAX(ms, 0))); }
static inline void k_yield(void) { k_sleep(K_NO_WAIT); }

struct k_work;
typedef void (*k_work_handler_t)(struct k_work *work);

struct k_work {
    k_work_handler_t handler;
};

struct k_work_delayable {
    struct k_work work;
};

#define K_WORK_DEFINE(name, handler) struct k_work name = {handler}
#define K_WORK_DELAYABLE_DEFINE(name, handler) struct k_work_delayable name = {{handler}}

static inline void k_work_init(struct k_work *work, k_work_handler_t handler) {
    work->handler = handler;
}

static inline void k_work_init_delayable(struct k_work_delayable *work, k_work_handler_t handler) {
    work->work.handler = handler;
}

static inline struct k_work_delayable *k_work_delayable_from_work(struct k_work *work) {
    return CONTAINER_OF(work, struct k_work_delayable, work);
}

static inline int k_work_submit(struct k_work *work) {
    return twin_call(TWIN_SCHEDULE, (uintptr_t)work, 0, 0);
}

static inline int k_work_schedule(struct k_work_delayable *work, k_timeout_t delay) {
    return twin_call(TWIN_SCHEDULE, (uintptr_t)work, delay.ms, 0);
}

static inline int k_work_cancel_delayable(struct k_work_delayable *work) {
    return twin_call(TWIN_CANCEL, (uintptr_t)work, 0, 0);
}

static inline int k_work_reschedule(struct k_work_delayable *work, k_timeout_t delay) {
    k_work_cancel_delayable(work);
    return k_work_schedule(work, delay);
}

/* No other call of the engine begins while one holds a mutex, so none has to wait for it. */
struct k_mutex {
    char unused;
};

#define K_MUTEX_DEFINE(name) struct k_mutex name

static inline int k_mutex_lock(struct k_mutex *mutex, k_timeout_t timeout) {
    return twin_call(TWIN_LOCK, (uintptr_t)mutex, timeout.ms, 0);
}

static inline int k_mutex_unlock(struct k_mutex *mutex) {
    return twin_call(TWIN_UNLOCK, (uintptr_t)mutex, 0, 0);
}

#endif
