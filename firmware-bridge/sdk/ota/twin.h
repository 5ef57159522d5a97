/* How the headers in zephyr/ reach the twin. An engine has no need to include this. */
#ifndef SIDETWIN_TWIN_H
#define SIDETWIN_TWIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum twin_service {
    TWIN_SEND,
    TWIN_STOP_APP,
    TWIN_RESUME_APP,
    TWIN_LOG,
    TWIN_FLASH_READ,
    TWIN_FLASH_WRITE,
    TWIN_FLASH_ERASE,
    TWIN_CRC32,
    TWIN_VERIFY_SIGNATURE,
    TWIN_SCHEDULE,
    TWIN_CANCEL,
    TWIN_SLEEP,
    TWIN_LOCK,
    TWIN_UNLOCK,
    TWIN_UPTIME,
    TWIN_REBOOT,
    TWIN_ABI,
    TWIN_HAS_PUBLIC_KEY,
    TWIN_REQUIRES_SIGNATURE,
};

/* A branch to this address leaves the emulated processor, and the twin does the work. */
#define TWIN_ENTRY(service) (0x8F005u + 4u * (service))

static inline uint32_t twin_call(enum twin_service service, uintptr_t a, uintptr_t b, uintptr_t c) {
    return ((uint32_t(*)(uintptr_t, uintptr_t, uintptr_t))TWIN_ENTRY(service))(a, b, c);
}

/* What the scenario says is compiled into the platform. */
static inline uint32_t twin_abi(void) { return twin_call(TWIN_ABI, 0, 0, 0); }
static inline bool twin_has_public_key(void) { return twin_call(TWIN_HAS_PUBLIC_KEY, 0, 0, 0); }
static inline bool twin_requires_signature(void) {
    return twin_call(TWIN_REQUIRES_SIGNATURE, 0, 0, 0);
}

#endif
