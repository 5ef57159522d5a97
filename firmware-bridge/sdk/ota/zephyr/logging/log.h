/* Each message is a line of the twin's trace. Debug messages are left out. */
#ifndef SIDETWIN_ZEPHYR_LOG_H
#define SIDETWIN_ZEPHYR_LOG_H

#include <zephyr/sys/util.h>

#include "../../twin.h"

/* The level is never expanded, so its Kconfig symbol need not exist. */
#define LOG_MODULE_REGISTER(...) struct twin_log_module
#define LOG_MODULE_DECLARE(...) struct twin_log_module

#define LOG_INF(...) ((void (*)(const char *, ...))TWIN_ENTRY(TWIN_LOG))(__VA_ARGS__)
#define LOG_WRN(...) LOG_INF(__VA_ARGS__)
#define LOG_ERR(...) LOG_INF(__VA_ARGS__)
#define LOG_DBG(...) (0 ? LOG_INF(__VA_ARGS__) : (void)0)

#endif
