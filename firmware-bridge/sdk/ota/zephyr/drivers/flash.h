/* The twin's flash. Each function gives 0, -EINVAL for a bad address or size, or -EIO. */
#ifndef SIDETWIN_ZEPHYR_FLASH_H
#define SIDETWIN_ZEPHYR_FLASH_H

#include <zephyr/device.h>

#ifdef __clang__
typedef long off_t;
#else
#include <sys/types.h>
#endif

static inline int flash_read(const struct device *device, off_t offset, void *data, size_t size) {
    if (!device_is_ready(device)) __builtin_trap();
    return (int)twin_call(TWIN_FLASH_READ, offset, (uintptr_t)data, size);
}

/* The offset and the size are multiples of 4. */
static inline int flash_write(const struct device *device, off_t offset, const void *data,
                              size_t size) {
    if (!device_is_ready(device)) __builtin_trap();
    return (int)twin_call(TWIN_FLASH_WRITE, offset, (uintptr_t)data, size);
}

/* The offset and the size are multiples of 4,096. */
static inline int flash_erase(const struct device *device, off_t offset, size_t size) {
    if (!device_is_ready(device)) __builtin_trap();
    return (int)twin_call(TWIN_FLASH_ERASE, offset, 0, size);
}

#endif
