/* The twin writes each message at once, so there is nothing to flush. */
#ifndef SIDETWIN_ZEPHYR_LOG_CTRL_H
#define SIDETWIN_ZEPHYR_LOG_CTRL_H

#define LOG_PANIC() ((void)0)

#endif
