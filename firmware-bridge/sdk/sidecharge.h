/* The interface between a SideCharge app and the platform that it runs on.
 *
 * Data     The platform zeroes the app's 8 KB of RAM, and nobody copies .data: `static int n = 5;`
 *          starts at 0. Make such a variable const, or set it in init.
 * Threads  Callbacks come from four threads without a lock. One may begin while another waits in a
 *          platform call, so give each variable one writer.
 * Stacks   init has 2,048 bytes, which logging also uses. on_timer has 4,096.
 * Faults   There is no watchdog. A fault, even a division by zero, halts the board.
 */
#ifndef SIDECHARGE_H
#define SIDECHARGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The version of the callback table (`make ABI=4`). The platform runs only an exact match. */
#ifndef APP_CALLBACK_VERSION
#define APP_CALLBACK_VERSION 3
#endif
#if APP_CALLBACK_VERSION != 3 && APP_CALLBACK_VERSION != 4
#error "ABI must be 3 or 4"
#endif

/* The build number (`make VERSION=7`). 0 marks a development build. */
#ifndef APP_BUILD_VERSION
#define APP_BUILD_VERSION 0
#endif
_Static_assert(APP_BUILD_VERSION >= 0 && APP_BUILD_VERSION <= 255, "VERSION must be 0 to 255");

#define PLATFORM_API_MAGIC 0x504C4154u /* "PLAT" */
#define PLATFORM_API_VERSION 3
#define APP_CALLBACK_MAGIC 0x53415050u /* "SAPP" */

/* The link loses a longer message, and send_msg does not say so. */
#define MAX_MESSAGE_BYTES 19

enum {
    PIN_CHARGE_BLOCK = 0, /* Output; 1 blocks the charger. The first GPIO call sets it to 1. */
    PIN_HEAT_CALL = 1,    /* 1 while the thermostat calls. Absent on WisBlock. */
    PIN_COOL_CALL = 2,    /* 1 while the thermostat calls. */
    PIN_BUTTON = 3,       /* 1 while pressed. Absent on WisBlock. */
};

enum {
    ADC_PILOT = 0,
    ADC_CLAMP = 1, /* 3,300 mV is 30 A. Absent on WisBlock. */
};

enum { LED_GREEN = 0, LED_RED = 2 };

enum { LINK_BLE = 1, LINK_FSK = 2, LINK_LORA = 4 };

enum {
    ERROR_IO = -5,
    ERROR_NO_MEMORY = -12,
    ERROR_NOT_READY = -19,
    ERROR_ABSENT = -22, /* The board has no such pin or channel. */
};

/* A printer formats one line, cut at 127 bytes. */
typedef void (*print_fn)(const char *format, ...);

struct platform_api {
    uint32_t magic;
    uint32_t version;

    /* 0 means queued. The link tries for up to 60 s, then calls on_msg_sent or on_send_error. */
    int (*send_msg)(const uint8_t *data, size_t length);
    bool (*is_ready)(void);
    int (*get_link_mask)(void);
    int (*set_link_mask)(uint32_t mask);
    int (*factory_reset)(void);

    /* A negative result is an error. */
    int (*adc_read_mv)(int channel);
    int (*gpio_get)(int pin);
    int (*gpio_set)(int pin, int level);
    void (*led_set)(int led, bool on);

    /* The uptime is not 0 at init, and wraps after 49.7 days. Compare only differences. */
    uint32_t (*uptime_ms)(void);
    void (*reboot)(void);

    /* 100 to 300,000 ms, and only during init. The first tick comes after 10 s regardless. */
    int (*set_timer_interval)(uint32_t interval_ms);

    print_fn log_inf;
    print_fn log_err;
    print_fn log_wrn;

    /* These two do nothing. Use the printers that on_shell_cmd is given. */
    print_fn shell_print;
    print_fn shell_error;

    void *(*malloc)(size_t size);
    void (*free)(void *block);

    uint32_t (*mfg_get_version)(void);
    bool (*mfg_get_dev_id)(uint8_t id[5]);
};

/* The platform skips a null callback. */
struct app_callbacks {
    uint32_t magic;
    uint32_t version;

    /* Main thread. Any result but 0 disables the app. */
    int (*init)(const struct platform_api *api);

    /* Sidewalk thread. The platform's own OTA uplinks are confirmed here too, and send_msg gives
     * no id to tell them by: a confirmation does not prove that the app's message arrived. */
    void (*on_ready)(bool ready);
    void (*on_msg_received)(const uint8_t *data, size_t length);
    void (*on_msg_sent)(uint32_t id);
    void (*on_send_error)(uint32_t id, int error);

    /* System work queue. */
    void (*on_timer)(void);

    /* Shell thread. `app evse a b` gives "evse" and "a b"; `app evse` gives "evse" and NULL.
     * Return 0, or -1 to refuse the line. */
    int (*on_shell_cmd)(const char *command, const char *args, print_fn print, print_fn error);

#if APP_CALLBACK_VERSION == 4
    uint8_t build_version;
#endif
};

#if APP_CALLBACK_VERSION == 4
#define SIDECHARGE_BUILD_FIELD .build_version = APP_BUILD_VERSION,
#else
#define SIDECHARGE_BUILD_FIELD
#endif

/* Declares the callback table, which app.ld puts at the start of the image. Use it once:
 *
 *     SIDECHARGE_APP(.init = init, .on_timer = on_timer);
 */
#define SIDECHARGE_APP(...)                                                                        \
    __attribute__((section(".app_header"), used)) const struct app_callbacks sidecharge_app = {    \
        .magic = APP_CALLBACK_MAGIC,                                                               \
        .version = APP_CALLBACK_VERSION,                                                           \
        SIDECHARGE_BUILD_FIELD __VA_ARGS__}

#endif
