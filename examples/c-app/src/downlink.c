#include "downlink.h"

#include "auth.h"
#include "bytes.h"
#include "charge_now.h"
#include "clock.h"
#include "events.h"
#include "mailbox.h"
#include "orders.h"
#include "uplink.h"

enum { TYPE_ORDER = 0x10, TYPE_TIME_SYNC = 0x30, TYPE_DIAGNOSTICS = 0x40 };
enum { ORDER_PAUSE, ORDER_ALLOW, ORDER_WINDOW };

static struct mailbox inbox;

void downlink_on_received(const uint8_t *data, size_t length) {
    if (length > 0 && !mailbox_post(&inbox, data, length)) platform->log_wrn("rx: dropped");
}

static bool obey_order(const uint8_t *frame, size_t length) {
    if (length < 2 || frame[1] > ORDER_WINDOW) return false;
    size_t body_length = frame[1] == ORDER_WINDOW ? 10 : 4;
#ifndef FAULT_LENGTH_UNCHECKED
    if (length < body_length) return false;
#endif
    if (!auth_accepts(frame, body_length, length)) return false;
    if (charge_now_is_latched()) return false;

    if (frame[1] == ORDER_PAUSE) {
        orders_pause(get_u16(frame + 2), REASON_CLOUD);
    } else if (frame[1] == ORDER_ALLOW) {
        orders_allow(REASON_CLOUD);
    } else {
        uint32_t start_s = get_u32(frame + 2), end_s = get_u32(frame + 6);
        if (end_s < start_s) return false;
        orders_set_window(start_s, end_s);
    }
    return true;
}

static bool obey_time_sync(const uint8_t *frame, size_t length) {
    if (length < 9 || get_u32(frame + 1) == 0) return false;
    uint32_t old_s = clock_now_s(), new_s = get_u32(frame + 1);
    clock_set(new_s);
    events_trim(get_u32(frame + 5));

    /* The cloud has taken the reports under a wrong clock for history. */
    uint32_t jump_s = new_s > old_s ? new_s - old_s : old_s - new_s;
    if (old_s != 0 && jump_s > LIVE_S) uplink_request_status();
    return true;
}

static bool obey(const uint8_t *frame, size_t length) {
    switch (frame[0]) {
    case TYPE_ORDER:
        return obey_order(frame, length);
    case TYPE_TIME_SYNC:
        return obey_time_sync(frame, length);
    case TYPE_DIAGNOSTICS:
        uplink_request_diagnostics();
        return true;
    default:
        return false;
    }
}

#ifdef FAULT_CALLBACK_RACE
bool downlink_is_empty(void) { return inbox.taken == inbox.posted; }
void downlink_reset(void) { inbox.taken = inbox.posted = 0; }
#endif

void downlink_poll(void) {
    struct message message;
    while (mailbox_take(&inbox, &message)) {
        if (!obey(message.bytes, message.length)) {
            platform->log_wrn("rx: ignored type %02x, %u bytes", message.bytes[0], message.length);
        }
    }
}
