//! Little-endian fields, in and out.

/// An encoded PDU, advertisement or record. The longest is the stored record.
pub type Bytes = heapless::Vec<u8, 96>;

/// The parts, one after another. Every caller's parts have a fixed size that fits.
pub(crate) fn join(parts: &[&[u8]]) -> Bytes {
    parts.iter().copied().flatten().copied().take(Bytes::new().capacity()).collect()
}

/// What is left to read.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*head)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn flag(&mut self) -> Option<bool> {
        self.pick(&[false, true])
    }

    /// The choice that the next byte numbers.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        choices.get(usize::from(self.u8()?)).copied()
    }

    /// `value`, if nothing is left over.
    pub fn finish<T>(&self, value: T) -> Option<T> {
        self.0.is_empty().then_some(value)
    }
}
