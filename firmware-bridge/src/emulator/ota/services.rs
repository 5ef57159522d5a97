//! What the twin does for an update engine, in place of Zephyr and the platform.

use ed25519_dalek::{Signature, Verifier, VerifyingKey};
use embedded_storage::nor_flash::{NorFlash, NorFlashErrorKind, ReadNorFlash};
use sidetwin_platform::layout::{APP, FLASH_BYTES};
use sidetwin_protocol::ota::{CRC32, SIGNATURE_BYTES};

use super::super::engine::{LR, PC};
use super::super::map::{ENTRIES, ENTRY_BYTES, THUMB};
use super::super::variadic;
use super::thread::{Exit, Machine};

const EIO: u32 = 5_u32.wrapping_neg();
const EINVAL: u32 = 22_u32.wrapping_neg();
/// What a service counts as, in instructions. This ends a loop that does little else, and bounds
/// its output.
const CALL_FUEL: u32 = 50;
const OUTPUT_FUEL: u32 = 5_000;
/// Far more work items than an engine has. Each is an address, so wild ones could be endless.
const MAX_SCHEDULED: usize = 256;

macro_rules! services {
    ($($variant:ident $name:literal,)*) => {
        /// A function that the twin gives an engine.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Service {
            $($variant,)*
        }

        impl Service {
            const ALL: &[Self] = &[$(Self::$variant,)*];

            fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }
        }
    };
}

// In the order of `enum twin_service` in `sdk/ota/twin.h`.
services! {
    Send "the send function",
    StopApp "the pre-apply hook",
    ResumeApp "the resume hook",
    Log "a log macro",
    FlashRead "flash_read",
    FlashWrite "flash_write",
    FlashErase "flash_erase",
    Crc32 "crc32_ieee_update",
    VerifySignature "ota_verify_signature",
    Schedule "k_work_schedule",
    Cancel "k_work_cancel_delayable",
    Sleep "k_sleep",
    Lock "k_mutex_lock",
    Unlock "k_mutex_unlock",
    Uptime "k_uptime_get_32",
    Reboot "sys_reboot",
    Abi "twin_abi",
    HasPublicKey "twin_has_public_key",
    RequiresSignature "twin_requires_signature",
}

impl Service {
    /// The service whose entry point is `address`.
    pub fn at(address: u32) -> Option<Self> {
        let offset = address.checked_sub(ENTRIES).filter(|at| at.is_multiple_of(ENTRY_BYTES))?;
        Self::ALL.get((offset / ENTRY_BYTES) as usize).copied()
    }

    fn bad_pointer(self, address: u32) -> String {
        format!("bad pointer {address:#010x} given to {}", self.name())
    }
}

/// A delay on the wrapping uptime.
#[derive(Clone, Copy)]
pub struct Timer {
    pub since_ms: u32,
    pub delay_ms: u32,
}

impl Timer {
    pub fn left_ms(self, now_ms: u32) -> u32 {
        self.delay_ms.saturating_sub(now_ms.wrapping_sub(self.since_ms))
    }
}

/// The result of Zephyr's flash driver.
fn flash_result(result: Result<(), NorFlashErrorKind>) -> u32 {
    match result {
        Ok(()) => 0,
        Err(NorFlashErrorKind::NotAligned | NorFlashErrorKind::OutOfBounds) => EINVAL,
        Err(_) => EIO,
    }
}

impl Machine<'_, '_> {
    /// Carries out the call that the engine has stopped in. Gives `None` if the engine runs on,
    /// and an error if the call is a fault.
    pub fn serve(&mut self, service: Service) -> Result<Option<Exit>, String> {
        let thread = &mut *self.thread;
        let may_wait = thread.may_wait && thread.mutexes_held == 0;
        if matches!(service, Service::FlashWrite | Service::FlashErase) {
            if may_wait && thread.is_flash_busy {
                // The call is served when the thread goes on.
                return Ok(Some(Exit::Waits { delay_ms: 0 }));
            }
            thread.is_flash_busy = true;
        }
        let is_output = matches!(service, Service::Send | Service::Log | Service::FlashErase);
        thread.fuel = thread.fuel.saturating_sub(if is_output { OUTPUT_FUEL } else { CALL_FUEL });
        let exit = match service {
            Service::Reboot => Some(Exit::Reboots),
            Service::Sleep if may_wait => Some(Exit::Waits { delay_ms: thread.cpu.registers[0] }),
            _ => None,
        };
        let result = self.result_of(service)?;
        let registers = &mut self.thread.cpu.registers;
        (registers[0], registers[PC]) = (result, registers[LR] & !THUMB);
        Ok(exit)
    }

    fn result_of(&mut self, service: Service) -> Result<u32, String> {
        let registers = self.thread.cpu.registers;
        let [first, second, third, ..] = registers;
        match service {
            Service::FlashRead => return self.flash_read(first, second, third),
            Service::FlashWrite | Service::FlashErase if third == 0 => {}
            Service::FlashWrite => {
                let bytes = self.bytes(service, second, third)?;
                self.require_stopped_app(service, first, third)?;
                return Ok(flash_result(self.io.flash.write(first, &bytes)));
            }
            Service::FlashErase => {
                self.require_stopped_app(service, first, third)?;
                return Ok(flash_result(self.io.flash.erase(first, first.saturating_add(third))));
            }
            Service::Crc32 => {
                // The crate takes the state of its register, before that is reflected.
                let mut digest = CRC32.digest_with_initial((!first).reverse_bits());
                digest.update(&self.bytes(service, second, third)?);
                return Ok(digest.finalize());
            }
            Service::VerifySignature => return self.verify_signature(first, second, third),
            Service::Schedule => return self.schedule(first, second),
            Service::Uptime => return Ok(self.io.uptime_ms),
            Service::Abi => return Ok(self.io.settings.abi),
            Service::HasPublicKey => return Ok(self.io.settings.public_key.is_some().into()),
            Service::RequiresSignature => return Ok(self.io.settings.require_signature.into()),

            Service::Send => {
                let frame = self.bytes(service, first, second)?;
                self.io.send(&frame);
            }
            Service::Log => {
                let memory = self.memory();
                let line = variadic::format_call(&registers, &|address, bytes| {
                    memory.load(address, bytes)
                });
                self.io.log(line.map_err(|address| service.bad_pointer(address))?);
            }
            Service::StopApp => self.io.stop_app(),
            Service::ResumeApp => self.thread.resumes_app = true,
            Service::Cancel => self.state.scheduled.retain(|&(work, _)| work != first),
            Service::Lock => self.thread.mutexes_held += 1,
            Service::Unlock => {
                self.thread.mutexes_held = self.thread.mutexes_held.saturating_sub(1)
            }
            Service::Sleep | Service::Reboot => {}
        }
        Ok(0)
    }

    /// The bytes that the engine gives to `service`.
    fn bytes(
        &mut self,
        service: Service,
        address: u32,
        size_bytes: u32,
    ) -> Result<Vec<u8>, String> {
        // No readable area is as large as the flash, so a wild length still fails.
        let mut bytes = vec![0; size_bytes.min(FLASH_BYTES) as usize];
        self.thread.fuel = self.thread.fuel.saturating_sub(size_bytes);
        let is_readable = bytes.is_empty() || self.memory().load(address, &mut bytes);
        if is_readable { Ok(bytes) } else { Err(service.bad_pointer(address)) }
    }

    fn flash_read(&mut self, offset: u32, address: u32, size_bytes: u32) -> Result<u32, String> {
        let mut bytes = vec![0; size_bytes.min(FLASH_BYTES + 1) as usize];
        self.thread.fuel = self.thread.fuel.saturating_sub(bytes.len() as u32);
        let result = self.io.flash.read(offset, &mut bytes);
        if result.is_ok() && !bytes.is_empty() && !self.memory().store(address, &bytes) {
            return Err(Service::FlashRead.bad_pointer(address));
        }
        Ok(flash_result(result))
    }

    /// On the board, the app's next callback would run whatever the flash then holds.
    fn require_stopped_app(
        &self,
        service: Service,
        offset: u32,
        size_bytes: u32,
    ) -> Result<(), String> {
        if self.io.is_app_running()
            && offset < APP.end
            && offset.saturating_add(size_bytes) > APP.start
        {
            let name = service.name();
            return Err(format!(
                "{name} at {offset:#x} changes the running app, before the pre-apply hook"
            ));
        }
        Ok(())
    }

    fn verify_signature(
        &mut self,
        data: u32,
        size_bytes: u32,
        signature: u32,
    ) -> Result<u32, String> {
        let data = self.bytes(Service::VerifySignature, data, size_bytes)?;
        let signature = self.bytes(Service::VerifySignature, signature, SIGNATURE_BYTES)?;
        self.thread.fuel = self.thread.fuel.saturating_sub(OUTPUT_FUEL);
        let key = self.io.settings.public_key.and_then(|key| VerifyingKey::from_bytes(&key).ok());
        let is_good = key
            .zip(Signature::from_slice(&signature).ok())
            .is_some_and(|(key, signature)| key.verify(&data, &signature).is_ok());
        Ok(if is_good { 0 } else { EINVAL })
    }

    /// As in Zephyr, work that is scheduled already keeps its time, and the result is then 0.
    fn schedule(&mut self, work: u32, delay_ms: u32) -> Result<u32, String> {
        self.bytes(Service::Schedule, work, 4)?;
        let scheduled = &mut self.state.scheduled;
        if scheduled.iter().any(|&(other, _)| other == work) {
            return Ok(0);
        }
        if scheduled.len() == MAX_SCHEDULED {
            return Err(format!("more than {MAX_SCHEDULED} work items are scheduled"));
        }
        scheduled.push((work, Timer { since_ms: self.io.uptime_ms, delay_ms }));
        Ok(1)
    }
}
