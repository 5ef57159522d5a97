//! Flash, decoded ahead of time.

use std::fmt;
use std::ops::Range;
use std::sync::OnceLock;

use crate::program::Program;

/// The contents of flash, ready to run. Any number of processors can share it.
#[derive(Clone)]
pub struct Code {
    flash: Flash,
    quick: Program,
    /// Keeps every instruction apart. It is made when the first bus traces.
    traceable: OnceLock<Program>,
}

/// Bytes at an address.
#[derive(Clone)]
pub struct Flash {
    pub start: u32,
    pub bytes: Vec<u8>,
}

impl Flash {
    #[inline(always)]
    pub fn read<const N: usize>(&self, address: u32) -> Option<[u8; N]> {
        let offset = address.wrapping_sub(self.start) as usize;
        self.bytes.get(offset..offset.checked_add(N)?)?.first_chunk().copied()
    }
}

impl Code {
    /// Decodes `bytes`, which lie at the address `start`. They may hold data too: a bad
    /// instruction faults only when it runs. Bytes beyond the address space are dropped.
    pub fn new(start: u32, bytes: &[u8]) -> Self {
        let bytes = bytes[..bytes.len().min((u32::MAX - start) as usize)].to_vec();
        let flash = Flash { start, bytes };
        Self { quick: Program::quick(&flash), flash, traceable: OnceLock::new() }
    }

    /// The bytes that were decoded.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.flash.bytes
    }

    /// Where the bytes lie.
    #[inline]
    pub fn addresses(&self) -> Range<u32> {
        self.flash.start..self.flash.start + self.flash.bytes.len() as u32
    }

    #[inline]
    pub(crate) fn flash(&self) -> &Flash {
        &self.flash
    }

    pub(crate) fn holds(&self, address: u32) -> bool {
        self.quick.entry(address).is_some()
    }

    #[inline(always)]
    pub(crate) fn program(&self, traces: bool) -> &Program {
        match traces {
            true => self.traceable.get_or_init(|| Program::traceable(&self.flash)),
            false => &self.quick,
        }
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Code({:#x?})", self.addresses())
    }
}
