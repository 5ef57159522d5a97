/* Tells where each callback began, and whether the one that waited kept its locals. */
#include "abi.h"

static const struct platform_api *api;
static volatile bool in_timer, in_sidewalk, in_shell;

static void visit(volatile bool *own, const char *name, uint32_t mark) {
    volatile uint32_t locals[16];
    for (int i = 0; i < 16; i++) locals[i] = mark + i;
    if (*own) api->log_err("error: %s overlaps itself", name);
    const char *other = in_timer ? "timer" : in_sidewalk ? "sidewalk" : in_shell ? "shell" : NULL;
    if (other) api->log_inf("%s in %s", name, other);

    *own = true;
    api->adc_read_mv(0);
    api->adc_read_mv(0);
    *own = false;
    for (int i = 0; i < 16; i++)
        if (locals[i] != mark + i) api->log_err("error: %s lost its stack", name);
}

static int init(const struct platform_api *table) {
    api = table;
    return api->set_timer_interval(100);
}

static void on_timer(void) { visit(&in_timer, "timer", 0x100); }

static void on_msg_received(const uint8_t *data, size_t length) {
    visit(&in_sidewalk, "sidewalk", 0x200);
    api->log_inf("got %u", data[length - 1]);
}

static int on_shell_cmd(const char *command, const char *args, printer print, printer error) {
    visit(&in_shell, "shell", 0x300);
    print("%s", command);
    return 0;
}

CALLBACKS = {APP_MAGIC, ABI, init, NULL, on_msg_received, NULL, NULL, on_timer, on_shell_cmd};
