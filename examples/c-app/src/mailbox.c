#include "mailbox.h"

#include <string.h>

bool mailbox_post(struct mailbox *mailbox, const uint8_t *bytes, size_t length) {
    unsigned posted = mailbox->posted;
    if (length > MAX_MESSAGE_BYTES || posted - mailbox->taken == MAILBOX_SLOTS) return false;
    struct message *slot = &mailbox->slots[posted % MAILBOX_SLOTS];
    slot->length = length;
    memcpy(slot->bytes, bytes, length);
    mailbox->posted = posted + 1;
    return true;
}

bool mailbox_take(struct mailbox *mailbox, struct message *message) {
    unsigned taken = mailbox->taken;
    if (taken == mailbox->posted) return false;
    *message = mailbox->slots[taken % MAILBOX_SLOTS];
    mailbox->taken = taken + 1;
    return true;
}
