/* The engine's use of flash. Each function that can fail gives 0 or a negative error. */
#ifndef STORE_H
#define STORE_H

#include "ota.h"

int store_erase(uint32_t address, uint32_t size);

/* Takes any alignment, and at most 256 bytes. */
int store_write(uint32_t address, const uint8_t *data, size_t size);

/* Copies the app's bytes between these offsets to the same place in staging. */
int store_copy_to_staging(uint32_t from, uint32_t to);

uint32_t store_crc(uint32_t address, uint32_t size);

/* Replaces the app with the image in staging, and reboots. Returns only if that fails. */
int store_install(uint32_t size, uint32_t crc);

/* Finishes an installation that a reset has interrupted, if there is one. */
void store_recover(void);

#endif
