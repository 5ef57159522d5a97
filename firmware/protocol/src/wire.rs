//! Reading and joining little-endian fields.

use crate::Frame;

/// Takes fields off the front of a frame.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*head)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.take().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.take().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }
}

/// Joins fields into a frame. Every format's fields fit the MTU.
pub(crate) fn join(fields: &[&[u8]]) -> Frame {
    let mut frame = Frame::new();
    for field in fields {
        let fitted = frame.extend_from_slice(field);
        debug_assert!(fitted.is_ok());
    }
    frame
}
