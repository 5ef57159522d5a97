//! The flash that an app sees, decoded once for all the boards that hold it.

use sidetwin_cortex_m::Code;
use sidetwin_platform::layout::APP;

use super::map::PLATFORM_PAGE;
use super::table;
use crate::idle::IdleCode;

/// Blank flash after the code, so that an instruction which ends in 0xFF stays whole.
const MARGIN_BYTES: usize = 4;

pub struct Program {
    /// The platform's page, and then the app without the blank flash at its end.
    flash: Vec<u8>,
    pub code: Code,
    /// The function that tells how long the app is idle, and a pointer to it.
    pub idle: Option<(Code, u32)>,
}

impl Program {
    pub fn new(app: &[u8], idle: Option<&IdleCode>) -> Self {
        let mut padded = app.to_vec();
        padded.resize((app.len().next_multiple_of(2) + MARGIN_BYTES).min(APP.len()), 0xFF);
        Self {
            flash: [&table::platform_page(), app].concat(),
            code: Code::new(APP.start, &padded),
            idle: idle.map(|idle| (Code::new(idle.start, &idle.bytes), idle.pointer)),
        }
    }

    /// The platform's page, and then [`Program::app`].
    #[inline]
    pub fn flash(&self) -> &[u8] {
        &self.flash
    }

    /// The app partition, without the blank flash at its end.
    pub fn app(&self) -> &[u8] {
        &self.flash[PLATFORM_PAGE.len()..]
    }

    /// The code that holds `address`.
    #[inline]
    pub fn code_at(&self, address: u32) -> Option<&Code> {
        if self.code.addresses().contains(&address) {
            return Some(&self.code);
        }
        self.idle.as_ref().map(|(code, _)| code).filter(|code| code.addresses().contains(&address))
    }

    /// Fills `bytes` from `address`, if the app may read them all.
    #[inline(always)]
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> bool {
        let offset = address.wrapping_sub(PLATFORM_PAGE.start) as usize;
        let Some(stored) = self.flash.get(offset..offset.saturating_add(bytes.len())) else {
            return self.read_past_app(address, bytes);
        };
        bytes.copy_from_slice(stored);
        true
    }

    #[cold]
    fn read_past_app(&self, address: u32, bytes: &mut [u8]) -> bool {
        let (start, end, stored) = match &self.idle {
            Some((code, _)) if code.addresses().contains(&address) => {
                (code.addresses().start, code.addresses().end, code.bytes())
            }
            _ => (PLATFORM_PAGE.start, APP.end, &self.flash[..]),
        };
        if !(start..end).contains(&address) || bytes.len() > (end - address) as usize {
            return false;
        }
        for (byte, offset) in bytes.iter_mut().zip((address - start) as usize..) {
            *byte = stored.get(offset).copied().unwrap_or(0xFF);
        }
        true
    }
}
