/* A queue from one other thread to the timer's. Each side writes only its own counter. */
#pragma once

#include <stdatomic.h>

#include "app.h"

#define MAILBOX_SLOTS 8

struct message {
    uint8_t length;
    uint8_t bytes[MAX_MESSAGE_BYTES];
};

struct mailbox {
    atomic_uint posted;
    atomic_uint taken;
    struct message slots[MAILBOX_SLOTS];
};

/* Fails if the mailbox is full or the message too long. */
bool mailbox_post(struct mailbox *mailbox, const uint8_t *bytes, size_t length);

/* Fails if the mailbox is empty. */
bool mailbox_take(struct mailbox *mailbox, struct message *message);
