//! Reads a downlink as the specification lays it out, apart from the firmware's own codec.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

const TAG_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    /// 0 means without an end.
    Pause {
        minutes: u16,
    },
    Allow,
    Window {
        start_s: u32,
        end_s: u32,
    },
    SetClock {
        epoch_s: u32,
    },
}

/// A frame that a device may act on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Downlink {
    pub order: Order,
    /// Whether it must. If not, the specification can be read either way.
    pub is_binding: bool,
}

impl Downlink {
    /// `None` for a frame that must change nothing.
    pub fn read(frame: &[u8], key: Option<[u8; 32]>) -> Option<Self> {
        let word = |at: usize| Some(u32::from_le_bytes(*frame.get(at..)?.first_chunk()?));
        let (order, length, is_plain) = match *frame {
            [0x30, ..] => {
                let (epoch_s, _watermark_s) = (word(1)?, word(5)?);
                let is_binding = frame.len() == 9 && epoch_s != 0;
                return Some(Self { order: Order::SetClock { epoch_s }, is_binding });
            }
            [0x10, 2, ..] => {
                let (start_s, end_s) = (word(2)?, word(6)?);
                (Order::Window { start_s, end_s }, 10, start_s <= end_s)
            }
            [0x10, 0, low, high, ..] => {
                (Order::Pause { minutes: u16::from_le_bytes([low, high]) }, 4, true)
            }
            // The specification says both that 1 allows, and that anything but 0 does.
            [0x10, subtype, _, _, ..] => (Order::Allow, 4, subtype == 1),
            _ => return None,
        };
        let (body, rest) = frame.split_at(length);
        if let Some(key) = key {
            let mac = Hmac::<Sha256>::new_from_slice(&key).ok()?.chain_update(body);
            mac.verify_truncated_left(rest.get(..TAG_BYTES)?).ok()?;
        }
        Some(Self { order, is_binding: is_plain && matches!(rest.len(), 0 | TAG_BYTES) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(frame: &str, key: Option<[u8; 32]>) -> Option<(Order, bool)> {
        Downlink::read(&hex::decode(frame).unwrap(), key).map(|it| (it.order, it.is_binding))
    }

    #[test]
    fn only_a_whole_and_plain_frame_binds() {
        assert_eq!(read("10000501", None), Some((Order::Pause { minutes: 261 }, true)));
        assert_eq!(read("10070000", None), Some((Order::Allow, false)));
        assert_eq!(read("10010000ff", None), Some((Order::Allow, false)));
        let window = Order::Window { start_s: 1, end_s: 258 };
        assert_eq!(read("10020100000002010000", None), Some((window, true)));
        for cut_short in ["", "10", "100000", "1002ffff", "100201000000020100", "3001000000"] {
            assert_eq!(read(cut_short, None), None, "{cut_short}");
        }
    }

    #[test]
    fn a_key_demands_the_right_tag() {
        let key = Some([7; 32]);
        // The tag is from Python's `hmac`.
        assert_eq!(read("100100009116d79e4c97baa8", key), Some((Order::Allow, true)));
        assert_eq!(read("100100000000000000000000", key), None);
        assert_eq!(read("10010000", key), None);
    }
}
