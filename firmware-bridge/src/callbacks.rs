//! The app's callback table, and the stack that the deployed platform gives each entry.

/// The stack of the platform's main thread.
pub const INIT_STACK_BYTES: u32 = 2048;
/// The stack of the platform's work queue.
pub const TIMER_STACK_BYTES: u32 = 4096;
/// The stacks of the Sidewalk and shell threads are not known, so this is assumed.
pub const ASSUMED_STACK_BYTES: u32 = 8192;

/// One pointer of the table.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The callback's name in C.
    pub name: &'static str,
    /// Where it is in the image.
    pub offset: usize,
    /// The stack of the thread that calls it.
    pub stack_bytes: u32,
}

/// Every entry, in the table's order.
pub const TABLE: [Entry; 7] = [
    Entry { name: "init", offset: 8, stack_bytes: INIT_STACK_BYTES },
    Entry { name: "on_ready", offset: 12, stack_bytes: ASSUMED_STACK_BYTES },
    Entry { name: "on_msg_received", offset: 16, stack_bytes: ASSUMED_STACK_BYTES },
    Entry { name: "on_msg_sent", offset: 20, stack_bytes: ASSUMED_STACK_BYTES },
    Entry { name: "on_send_error", offset: 24, stack_bytes: ASSUMED_STACK_BYTES },
    Entry { name: "on_timer", offset: 28, stack_bytes: TIMER_STACK_BYTES },
    Entry { name: "on_shell_cmd", offset: 32, stack_bytes: ASSUMED_STACK_BYTES },
];

impl Entry {
    /// The callback's pointer in `image`, which blank flash follows.
    pub fn pointer(&self, image: &[u8]) -> u32 {
        let byte = |at: usize| image.get(self.offset + at).copied().unwrap_or(0xFF);
        u32::from_le_bytes(std::array::from_fn(byte))
    }
}
