//! What `ota_port.c` provides. Zephyr's functions are inline, so only C can call them.

use core::cell::{Cell, UnsafeCell};

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use sidetwin_platform::Settings;
use sidetwin_platform::layout::{FLASH_BYTES, PAGE_BYTES};

/// `struct sidetwin_ota_port` in `sidetwin_ota.h`.
#[repr(C)]
pub struct Port {
    read: unsafe extern "C" fn(u32, *mut u8, usize) -> i32,
    write: unsafe extern "C" fn(u32, *const u8, usize) -> i32,
    erase: extern "C" fn(u32, usize) -> i32,
    pub is_signed: extern "C" fn(u32, usize) -> bool,
    pub uptime_ms: extern "C" fn() -> u32,
    pub work_in_ms: extern "C" fn(u32),
    pub let_others_run: extern "C" fn(),
    lock: extern "C" fn(),
    unlock: extern "C" fn(),
    pub reboot: extern "C" fn() -> !,
    settings: extern "C" fn(&mut PortSettings),
}

/// `struct sidetwin_ota_settings`.
#[derive(Default)]
#[repr(C)]
struct PortSettings {
    abi: u32,
    has_public_key: bool,
    require_signature: bool,
}

unsafe extern "C" {
    #[link_name = "sidetwin_ota_port"]
    pub safe static PORT: Port;
}

pub fn settings() -> Settings {
    let mut settings = PortSettings::default();
    (PORT.settings)(&mut settings);
    let PortSettings { abi, has_public_key, require_signature } = settings;
    // The port keeps the key, and the platform's shell tells the version.
    Settings { version: 0, abi, public_key: has_public_key.then_some([0; 32]), require_signature }
}

/// A value that the platform's threads take turns with.
pub struct Locked<T> {
    value: UnsafeCell<T>,
    /// Zephyr's mutex lets its holder in again, as it would if a hook called the engine.
    is_borrowed: Cell<bool>,
}

// SAFETY: Both fields are used only under the port's lock.
unsafe impl<T: Send> Sync for Locked<T> {}

impl<T> Locked<T> {
    pub const fn new(value: T) -> Self {
        Self { value: UnsafeCell::new(value), is_borrowed: Cell::new(false) }
    }

    pub fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        (PORT.lock)();
        assert!(!self.is_borrowed.replace(true));
        // SAFETY: The lock keeps other threads out, and the flag this one's other calls.
        let result = action(unsafe { &mut *self.value.get() });
        self.is_borrowed.set(false);
        (PORT.unlock)();
        result
    }
}

/// The chip's flash.
pub struct Flash;

fn checked(result: i32) -> Result<(), NorFlashErrorKind> {
    if result == 0 { Ok(()) } else { Err(NorFlashErrorKind::Other) }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        // SAFETY: The pointer and the length are those of a slice.
        checked(unsafe { (PORT.read)(address, bytes.as_mut_ptr(), bytes.len()) })
    }

    fn capacity(&self) -> usize {
        FLASH_BYTES as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = PAGE_BYTES as usize;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        checked((PORT.erase)(from, (to - from) as usize))
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        // SAFETY: The pointer and the length are those of a slice.
        checked(unsafe { (PORT.write)(address, bytes.as_ptr(), bytes.len()) })
    }
}
