//! The journaled update engine of `firmware/platform`, behind the C interface of the deployed one.
//!
//! `sidetwin firmware build` compiles this. `sidetwin_ota.h` describes the functions, and
//! `ota_port.c` joins them to Zephyr.
#![no_std]

mod installer;
mod port;

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use sidetwin_platform::{Mode, Platform, Restart};
use sidetwin_protocol::ota::{MAGIC, Phase, Reply, Request};

use installer::PortInstaller;
use port::{Flash, Locked, PORT};

type Hook = Option<extern "C" fn()>;
type SendFrame = Option<unsafe extern "C" fn(*const u8, usize) -> i32>;

struct Engine {
    /// `None` until the recovery check.
    platform: Option<Platform<PortInstaller>>,
    send: SendFrame,
    pre_apply_hook: Hook,
    resume_hook: Hook,
}

static ENGINE: Locked<Engine> =
    Locked::new(Engine { platform: None, send: None, pre_apply_hook: None, resume_hook: None });
/// A copy of the phase, which the shell can read without waiting for the flash.
static PHASE: AtomicU8 = AtomicU8::new(Phase::Idle as u8);

/// Runs `action` under the lock, and then publishes the phase.
fn with_engine<T>(action: impl FnOnce(&mut Engine) -> T) -> T {
    ENGINE.with(|engine| {
        let result = action(engine);
        PHASE.store(engine.platform.as_ref().map_or(Phase::Idle, Platform::phase) as u8, Relaxed);
        result
    })
}

impl Engine {
    fn send(&self, reply: Reply) {
        if let Some(send) = self.send {
            let frame = reply.encode();
            // SAFETY: The frame is valid for the length of the call.
            unsafe { send(frame.as_ptr(), frame.len()) };
        }
    }

    fn handle(&mut self, frame: &[u8]) {
        let Some(platform) = &mut self.platform else { return };
        if let Some(reply) = platform.on_ota(&mut Flash, (PORT.uptime_ms)(), frame) {
            self.send(reply);
        }
        self.plan_work();
    }

    /// Does one step of an installation, if one is due. Tells whether the installation has failed.
    fn step(&mut self) -> bool {
        let now_ms = (PORT.uptime_ms)();
        let Some(platform) = &mut self.platform else { return false };
        let begins = platform.mode() != Mode::Installing && platform.idle_ms(now_ms) == Some(0);
        if begins && let Some(hook) = self.pre_apply_hook {
            hook();
        }
        match platform.poll(&mut Flash, now_ms) {
            None => false,
            Some(Restart::InPlace) => true,
            Some(Restart::Reboot) => (PORT.reboot)(),
        }
    }

    fn plan_work(&self) {
        let now_ms = (PORT.uptime_ms)();
        if let Some(idle_ms) = self.platform.as_ref().and_then(|platform| platform.idle_ms(now_ms))
        {
            (PORT.work_in_ms)(idle_ms);
        }
    }
}

/// Takes the function that sends an uplink.
#[unsafe(no_mangle)]
pub extern "C" fn ota_init(send: SendFrame) {
    ENGINE.with(|engine| engine.send = send);
}

/// Takes the function that stops the app's callbacks.
#[unsafe(no_mangle)]
pub extern "C" fn ota_set_pre_apply_hook(hook: Hook) {
    ENGINE.with(|engine| engine.pre_apply_hook = hook);
}

/// Takes the function that looks for an app again, after an installation has failed.
#[unsafe(no_mangle)]
pub extern "C" fn ota_set_resume_hook(hook: Hook) {
    ENGINE.with(|engine| engine.resume_hook = hook);
}

/// Finishes an interrupted installation, and then reboots. If there is none or it fails, the boot
/// goes on, so that another image can be sent.
#[unsafe(no_mangle)]
pub extern "C" fn ota_boot_recovery_check() -> bool {
    let mut is_installing = with_engine(|engine| {
        let platform = Platform::boot(&mut Flash, port::settings(), PortInstaller::default());
        engine.platform.insert(platform).mode() == Mode::Installing
    });
    while is_installing {
        (PORT.let_others_run)();
        is_installing = !with_engine(Engine::step);
    }
    false
}

/// Handles a downlink that starts with 0x20.
///
/// # Safety
///
/// `frame` is null, or points to `length` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ota_process_msg(frame: *const u8, length: usize) {
    if !frame.is_null() {
        // SAFETY: The caller promises this.
        let frame = unsafe { core::slice::from_raw_parts(frame, length) };
        with_engine(|engine| engine.handle(frame));
    }
}

/// The phase, with its number on the wire.
#[unsafe(no_mangle)]
pub extern "C" fn ota_get_phase() -> u32 {
    PHASE.load(Relaxed).into()
}

/// Forgets the transfer, unless its installation has begun.
#[unsafe(no_mangle)]
pub extern "C" fn ota_abort() {
    with_engine(|engine| engine.handle(&[MAGIC, Request::ABORT]));
}

/// Sends a progress report.
#[unsafe(no_mangle)]
pub extern "C" fn ota_send_status() {
    ENGINE.with(|engine| {
        if let Some(platform) = &engine.platform {
            engine.send(platform.status());
        }
    });
}

/// Does the work that the port was asked to time. A step at a time keeps the work queue moving.
#[unsafe(no_mangle)]
pub extern "C" fn sidetwin_ota_work() {
    let (has_failed, resume_hook) = with_engine(|engine| {
        let has_failed = engine.step();
        engine.plan_work();
        (has_failed, engine.resume_hook)
    });
    match resume_hook {
        _ if !has_failed => {}
        Some(hook) => hook(),
        // Without that hook, only a boot starts the app again.
        None => (PORT.reboot)(),
    }
}

/// Without a watchdog, halting would leave the device out of reach. A reboot loses no app.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    (PORT.reboot)()
}
