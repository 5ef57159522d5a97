/* Both kinds of reboot reset the twin's board. */
#ifndef SIDETWIN_ZEPHYR_REBOOT_H
#define SIDETWIN_ZEPHYR_REBOOT_H

#include "../../twin.h"

#define SYS_REBOOT_WARM 0
#define SYS_REBOOT_COLD 1

__attribute__((noreturn)) static inline void sys_reboot(int type) {
    twin_call(TWIN_REBOOT, type, 0, 0);
    __builtin_trap();
}

#endif
