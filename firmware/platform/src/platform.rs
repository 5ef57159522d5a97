//! One boot of the platform, from reset to reboot.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::{Phase, Reply};

use crate::image::{HEADER_BYTES, Header, Refusal};
use crate::layout::APP;
use crate::updater::Updater;
use crate::{Installer, Progress};

/// What is compiled into a platform.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The platform's build number.
    pub version: u8,
    /// The version of the app's callback table that it speaks.
    pub abi: u32,
    /// The Ed25519 key that signed images must match.
    pub public_key: Option<[u8; 32]>,
    /// Whether unsigned images are refused.
    pub require_signature: bool,
}

/// What the platform is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Running this app.
    App(Header),
    /// No app runs, but the link and the OTA engine do, so that a good one can be sent.
    PlatformOnly(Refusal),
    /// Moving an image into place. No app runs.
    Installing,
    /// Stopped until the next power cycle.
    Halted,
}

/// What the driver must do when an installation ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restart {
    /// Reset the chip.
    Reboot,
    /// Start what [`Platform::mode`] says. A reset would only try the installation again.
    InPlace,
}

/// The platform's state. Its driver owns the flash, the link and the app.
pub struct Platform<I> {
    pub(crate) settings: Settings,
    installer: I,
    updater: Updater,
    mode: Mode,
}

impl<I: Installer> Platform<I> {
    /// Boots: takes up an interrupted installation, or else looks for an app.
    pub fn boot(flash: &mut impl NorFlash, settings: Settings, mut installer: I) -> Self {
        // In phase Applying, no START can erase the staged image that recovery is copying.
        let (mode, phase) = if installer.recover(flash) {
            (Mode::Installing, Phase::Applying)
        } else {
            (discover(flash, &settings), Phase::Idle)
        };
        Self { settings, installer, updater: Updater::new(phase), mode }
    }

    /// What the platform is doing.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Where the OTA engine is.
    pub fn phase(&self) -> Phase {
        self.updater.phase
    }

    /// The progress report that the shell can ask for.
    pub fn status(&self) -> Reply {
        self.updater.status()
    }

    /// The app's `init` reported an error, so it gets no more callbacks.
    pub fn disable_app(&mut self) {
        self.mode = Mode::PlatformOnly(Refusal::InitFailed);
    }

    /// Handles a downlink that starts with `ota::MAGIC`; the others belong to the app.
    pub fn on_ota(
        &mut self,
        flash: &mut impl NorFlash,
        now_ms: u32,
        frame: &[u8],
    ) -> Option<Reply> {
        self.updater.handle(flash, &mut self.installer, &self.settings, now_ms, frame)
    }

    /// The time until [`Platform::poll`] has work, if it awaits any.
    pub fn idle_ms(&self, now_ms: u32) -> Option<u32> {
        if self.mode == Mode::Installing { Some(0) } else { self.updater.apply_in_ms(now_ms) }
    }

    /// Does one step of an installation, if one is due.
    pub fn poll(&mut self, flash: &mut impl NorFlash, now_ms: u32) -> Option<Restart> {
        if let (Some(0), Some(transfer)) =
            (self.updater.apply_in_ms(now_ms), &self.updater.transfer)
        {
            self.installer.begin(transfer);
            (self.updater.phase, self.mode) = (Phase::Applying, Mode::Installing);
        }
        if self.mode != Mode::Installing {
            return None;
        }
        self.mode = match self.installer.step(flash) {
            Progress::More => return None,
            Progress::Done => return Some(Restart::Reboot),
            Progress::Failed => discover(flash, &self.settings),
            Progress::Halted => Mode::Halted,
        };
        self.updater.phase = Phase::Error;
        Some(Restart::InPlace)
    }
}

/// Looks at the head of the app in `flash`, and tells whether it may run.
pub fn discover(flash: &mut impl NorFlash, settings: &Settings) -> Mode {
    let mut head = [0; HEADER_BYTES];
    let read = flash.read(APP.start, &mut head).map_err(|_| Refusal::BadMagic);
    read.and_then(|()| Header::accept(&head, settings.abi))
        .map_or_else(Mode::PlatformOnly, Mode::App)
}
