/* The part of string.h that runtime.c provides. Clang has no C library for this target. */
#ifndef SIDECHARGE_STRING_H
#define SIDECHARGE_STRING_H

#include <stddef.h>

void *memcpy(void *to, const void *from, size_t length);
void *memmove(void *to, const void *from, size_t length);
void *memset(void *to, int byte, size_t length);
int memcmp(const void *left, const void *right, size_t length);
int strcmp(const char *left, const char *right);
int strncmp(const char *left, const char *right, size_t length);
size_t strlen(const char *text);

#endif
