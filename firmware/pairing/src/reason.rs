//! Why a pairing ended.

/// The reason code of a REJECT or ABORT. Unknown codes are kept, since they still mean "stop".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason(pub u8);

impl Reason {
    /// No reason given.
    pub const NONE: Self = Self(0);
    /// The operator closed the window.
    pub const PERMIT_JOIN_DISABLED: Self = Self(1);
    /// The registry is full.
    pub const CAPACITY_FULL: Self = Self(2);
    /// Another node has this address.
    pub const DUPLICATE_MAC: Self = Self(3);
    /// The other side did not answer.
    pub const TIMEOUT: Self = Self(4);
    /// The operator rejected, cancelled or unpaired. The frames have one code for all three.
    pub const USER_REJECTED: Self = Self(5);
    /// The node speaks another version.
    pub const PROTOCOL_MISMATCH: Self = Self(6);
    /// A save failed.
    pub const INTERNAL_ERROR: Self = Self(7);
    /// The node was reset.
    pub const NODE_CANCELLED: Self = Self(8);
    /// The token belongs to no offer.
    pub const INVALID_TOKEN: Self = Self(9);
    /// The node has a coordinator already.
    pub const ALREADY_PAIRED: Self = Self(10);

    /// The name used in MQTT events.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; 11] = [
            "none",
            "permit_join_disabled",
            "capacity_full",
            "duplicate_mac",
            "timeout",
            "user_rejected",
            "protocol_mismatch",
            "internal_error",
            "node_cancelled",
            "invalid_token",
            "already_paired",
        ];
        NAMES.get(usize::from(self.0)).unwrap_or(&"unknown")
    }
}
