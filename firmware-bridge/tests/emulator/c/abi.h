/* The deployed ABI, declared without reference to the Rust code that it tests. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef void (*printer)(const char *format, ...);

struct platform_api {
    uint32_t magic, version;
    int (*send_msg)(const uint8_t *data, size_t length);
    bool (*is_ready)(void);
    int (*get_link_mask)(void);
    int (*set_link_mask)(uint32_t mask);
    int (*factory_reset)(void);
    int (*adc_read_mv)(int channel);
    int (*gpio_get)(int pin);
    int (*gpio_set)(int pin, int level);
    void (*led_set)(int led, bool on);
    uint32_t (*uptime_ms)(void);
    void (*reboot)(void);
    int (*set_timer_interval)(uint32_t interval_ms);
    printer log_inf, log_err, log_wrn;
    printer shell_print, shell_error;
    void *(*malloc)(size_t size);
    void (*free)(void *block);
    uint32_t (*mfg_get_version)(void);
    bool (*mfg_get_dev_id)(uint8_t *id);
};

struct app_callbacks {
    uint32_t magic, version;
    int (*init)(const struct platform_api *api);
    void (*on_ready)(bool ready);
    void (*on_msg_received)(const uint8_t *data, size_t length);
    void (*on_msg_sent)(uint32_t id);
    void (*on_send_error)(uint32_t id, int error);
    void (*on_timer)(void);
    int (*on_shell_cmd)(const char *command, const char *args, printer print, printer error);
#if ABI == 4
    uint8_t build_version;
#endif
};

_Static_assert(sizeof(struct platform_api) == 92, "21 pointers");
_Static_assert(sizeof(struct app_callbacks) == (ABI == 4 ? 40 : 36), "7 pointers");

#define CALLBACKS                                                                   \
    __attribute__((section(".head"), used)) const struct app_callbacks callbacks
#define APP_MAGIC 0x53415050

static inline bool same(const char *left, const char *right) {
    for (; *left == *right; left++, right++)
        if (!*left) return true;
    return false;
}
