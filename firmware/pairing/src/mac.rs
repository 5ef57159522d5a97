//! Radio addresses and their text form.

use core::fmt;

/// A radio's address.
pub type Mac = [u8; 6];

/// The address that every radio on the channel hears.
pub const BROADCAST: Mac = [0xFF; 6];

/// Displays an address as `AA:BB:CC:DD:EE:FF`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MacText(pub Mac);

impl fmt::Display for MacText {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, d, e, f] = self.0;
        write!(out, "{a:02X}:{b:02X}:{c:02X}:{d:02X}:{e:02X}:{f:02X}")
    }
}

/// Reads six pairs of hex digits, in either case, with colons between them.
pub fn parse_mac(text: &str) -> Option<Mac> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|value| value as u8);
    let mut pairs = text.split(':');
    let mut mac = [0; 6];
    for byte in &mut mac {
        let &[high, low] = pairs.next()?.as_bytes() else { return None };
        *byte = digit(high)? << 4 | digit(low)?;
    }
    pairs.next().is_none().then_some(mac)
}
