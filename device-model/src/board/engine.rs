//! "An update engine", as the board sees one, and the host build of ours.

use sidetwin_platform::{Mode, Platform, Restart, Settings};
use sidetwin_protocol::ota::Phase;

use super::apply::AnyInstaller;
use super::io::Peripherals;
use super::{Apply, BoardEvent};
use crate::flash::Flash;

/// What the board must do after a call of its update engine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next {
    /// Go on as before. After [`OtaEngine::boot`], this means that a recovery has begun.
    Continue,
    /// Start the radio, and the app that flash holds, without a reset.
    Start,
    /// Reset the chip, once the flash is idle.
    Reboot,
    /// Start nothing until the next power cycle.
    Halt,
    /// The processor has stopped, for this reason.
    Crash(String),
}

/// An update engine, from one reset to the next.
pub trait OtaEngine: Send + Sync {
    /// Runs first after a reset, and takes up an interrupted installation.
    fn boot(&mut self, io: &mut EngineIo<'_>) -> Next;

    /// Handles a downlink that starts with `ota::MAGIC`.
    fn on_message(&mut self, frame: &[u8], io: &mut EngineIo<'_>) -> Next;

    /// Sends a progress report.
    fn send_status(&mut self, io: &mut EngineIo<'_>) -> Next;

    /// Does work that is due. The next poll waits for the flash operations of this one.
    fn poll(&mut self, io: &mut EngineIo<'_>) -> Next;

    /// The time until [`OtaEngine::poll`] has work, if it awaits any.
    fn idle_ms(&self, now_ms: u32) -> Option<u32>;

    /// Where it is in an update.
    fn phase(&self) -> Phase;
}

/// Makes a fresh update engine at each boot.
pub trait EngineLoader: Send + Sync {
    /// An engine that has yet to boot.
    fn load(&self) -> Box<dyn OtaEngine>;

    /// About how much of this computer's memory one engine takes.
    fn memory_bytes(&self) -> usize {
        0
    }
}

/// The board's services, for the length of one call of its update engine.
pub struct EngineIo<'a> {
    /// The board's flash.
    pub flash: &'a mut Flash,
    /// What is compiled into the platform.
    pub settings: &'a Settings,
    /// The firmware's uptime.
    pub uptime_ms: u32,
    pub(super) mode: &'a mut Mode,
    pub(super) peripherals: &'a mut Peripherals,
    pub(super) events: &'a mut Vec<BoardEvent>,
}

impl EngineIo<'_> {
    /// False once a power cut has struck in this call. Nothing has an effect after that.
    pub fn has_power(&self) -> bool {
        !self.flash.is_cut()
    }

    /// Hands the link a message.
    pub fn send(&mut self, frame: &[u8]) {
        if self.has_power() {
            self.events.push(self.peripherals.uplink(frame));
        }
    }

    /// Logs a line.
    pub fn log(&mut self, line: String) {
        if self.has_power() {
            self.events.push(BoardEvent::Log(line));
        }
    }

    /// Whether the app still gets its callbacks.
    pub fn is_app_running(&self) -> bool {
        matches!(self.mode, Mode::App(_))
    }

    /// Ends the app's callbacks, because an installation begins.
    pub fn stop_app(&mut self) {
        if self.has_power() && *self.mode != Mode::Installing {
            *self.mode = Mode::Installing;
            self.events.push(BoardEvent::Mode(Mode::Installing));
        }
    }
}

impl EngineLoader for Apply {
    fn load(&self) -> Box<dyn OtaEngine> {
        Box::new(HostEngine { apply: *self, platform: None })
    }
}

/// Runs `firmware/platform` as compiled for this computer.
struct HostEngine {
    apply: Apply,
    /// `None` until it has booted.
    platform: Option<Platform<AnyInstaller>>,
}

impl OtaEngine for HostEngine {
    fn boot(&mut self, io: &mut EngineIo<'_>) -> Next {
        let platform =
            self.platform.insert(Platform::boot(io.flash, *io.settings, self.apply.into()));
        if platform.mode() == Mode::Installing { Next::Continue } else { Next::Start }
    }

    fn on_message(&mut self, frame: &[u8], io: &mut EngineIo<'_>) -> Next {
        if let Some(platform) = &mut self.platform
            && let Some(reply) = platform.on_ota(io.flash, io.uptime_ms, frame)
        {
            io.send(&reply.encode());
        }
        Next::Continue
    }

    fn send_status(&mut self, io: &mut EngineIo<'_>) -> Next {
        if let Some(platform) = &self.platform {
            io.send(&platform.status().encode());
        }
        Next::Continue
    }

    fn poll(&mut self, io: &mut EngineIo<'_>) -> Next {
        let Some(platform) = &mut self.platform else { return Next::Continue };
        // Its only timed work is an installation.
        io.stop_app();
        match platform.poll(io.flash, io.uptime_ms) {
            None => Next::Continue,
            Some(Restart::Reboot) => Next::Reboot,
            Some(Restart::InPlace) if platform.mode() == Mode::Halted => Next::Halt,
            Some(Restart::InPlace) => Next::Start,
        }
    }

    fn idle_ms(&self, now_ms: u32) -> Option<u32> {
        self.platform.as_ref()?.idle_ms(now_ms)
    }

    fn phase(&self) -> Phase {
        self.platform.as_ref().map_or(Phase::Idle, Platform::phase)
    }
}
