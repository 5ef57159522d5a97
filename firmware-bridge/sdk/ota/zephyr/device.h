/* The twin has one device for an update engine: the flash. */
#ifndef SIDETWIN_ZEPHYR_DEVICE_H
#define SIDETWIN_ZEPHYR_DEVICE_H

#include <zephyr/kernel.h>

struct device {
    const char *name;
};

extern const struct device twin_flash_device;

#define DT_CHOSEN(property) 0
#define DEVICE_DT_GET(node) (&twin_flash_device)

static inline bool device_is_ready(const struct device *device) {
    return device == &twin_flash_device;
}

#endif
