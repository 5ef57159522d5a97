//! What the platform does around its update engine: boot, timed work, and starting the app.

use std::sync::Arc;

use sidetwin_platform::image::Refusal;
use sidetwin_platform::{Mode, discover};
use sidetwin_sim_core::{Duration, Instant};

use super::{Board, BoardEvent, Callback, EngineIo, EngineLoader, Next, OtaEngine};

/// An engine that reboots at every boot must not stop time.
const SHORTEST_BOOT: Duration = Duration::from_millis(50);

/// The platform, from one reset to the next.
pub(super) struct Running {
    pub engine: Box<dyn OtaEngine>,
    pub mode: Mode,
    booted_at: Instant,
    /// When the flash operations of the engine's latest work end.
    busy_until: Instant,
}

/// Why the platform calls its engine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EngineCall<'a> {
    Boot,
    Message(&'a [u8]),
    Status,
    Poll,
}

impl Board {
    /// Gives a new board this update engine, in place of the one that its design names.
    pub fn with_engine(mut self, loader: Option<Arc<dyn EngineLoader>>) -> Self {
        self.engine_loader = loader;
        self
    }

    pub(super) fn boot(&mut self, now: Instant, out: &mut Vec<BoardEvent>) {
        (self.powered, self.boot_at) = (true, Instant::NEVER);
        self.crystal.reset(now, self.design.uptime_at_boot);
        let engine = self.engine_loader.as_deref().unwrap_or(&self.design.apply).load();
        // No app runs until the engine has seen that none is half copied.
        let mode = Mode::Installing;
        self.platform = Some(Running { engine, mode, booted_at: now, busy_until: now });
        self.call_engine(now, EngineCall::Boot, out);
    }

    /// Makes one call, and does what the engine asks for. A halted platform makes none.
    pub(super) fn call_engine(
        &mut self,
        now: Instant,
        call: EngineCall<'_>,
        out: &mut Vec<BoardEvent>,
    ) {
        let uptime_ms = self.uptime_ms(now);
        let running = self.platform.as_mut().filter(|running| running.mode != Mode::Halted);
        let Some(Running { engine, mode, booted_at, busy_until }) = running else { return };
        let mut io = EngineIo {
            flash: &mut self.flash,
            settings: &self.design.platform,
            uptime_ms,
            mode,
            peripherals: &mut self.peripherals,
            events: out,
        };
        let next = match call {
            EngineCall::Boot => engine.boot(&mut io),
            EngineCall::Message(frame) => engine.on_message(frame, &mut io),
            EngineCall::Status => engine.send_status(&mut io),
            EngineCall::Poll => engine.poll(&mut io),
        };
        let done_at = now + self.flash.take_busy_time();
        let reboot_at = done_at.max(*booted_at + SHORTEST_BOOT);
        if matches!(call, EngineCall::Boot | EngineCall::Poll) {
            *busy_until = done_at;
        }
        if *mode == Mode::Installing {
            self.stop_app();
        }
        if call == EngineCall::Boot && self.flash.is_cut() {
            // Its radio never started, so there is none to stop.
            self.platform = None;
        }
        if self.lost_power(now, out) {
            return;
        }
        match next {
            Next::Continue if call == EngineCall::Boot => {
                self.enter_mode(now, Mode::Installing, out)
            }
            Next::Continue => self.plan_platform(now),
            Next::Reboot => {
                // The pins hold until the last flash operation has ended; the next poll resets.
                self.halt(out);
                self.platform_at = reboot_at;
            }
            Next::Crash(cause) => {
                out.push(BoardEvent::Crashed(cause));
                self.halt(out);
            }
            Next::Start | Next::Halt => {
                if call != EngineCall::Boot {
                    out.push(BoardEvent::RadioStopped);
                    self.stop_app();
                    self.peripherals.reset();
                }
                let mode = match next {
                    Next::Start => discover(&mut self.flash, &self.design.platform),
                    _ => Mode::Halted,
                };
                self.enter_mode(now, mode, out);
            }
        }
    }

    /// Starts whatever `mode` calls for.
    fn enter_mode(&mut self, now: Instant, mode: Mode, out: &mut Vec<BoardEvent>) {
        let Some(running) = &mut self.platform else { return };
        running.mode = mode;
        out.push(BoardEvent::Mode(mode));
        self.plan_platform(now);
        if matches!(mode, Mode::App(_) | Mode::PlatformOnly(_)) {
            let has_keys = self.has_keys();
            out.push(if has_keys { BoardEvent::RadioStarted } else { BoardEvent::KeysMissing });
        }
        let Mode::App(header) = mode else { return };
        self.app = Some(self.design.loader.load(&self.flash.contents, header));
        if self.call(now, Callback::Init, None, out) != 0
            && let Some(running) = &mut self.platform
        {
            running.mode = Mode::PlatformOnly(Refusal::InitFailed);
            out.push(BoardEvent::Mode(running.mode));
            self.stop_app();
        }
    }

    pub(super) fn plan_platform(&mut self, now: Instant) {
        let Some(running) = &self.platform else { return };
        let idle_ms = running.engine.idle_ms(self.uptime_ms(now));
        self.platform_at = match idle_ms.filter(|_| running.mode != Mode::Halted) {
            None => Instant::NEVER,
            Some(0) => now.max(running.busy_until),
            Some(idle_ms) => {
                let due = self.crystal.reaches(self.crystal.count_ms(now) + u64::from(idle_ms));
                due.unwrap_or(now).max(now).max(running.busy_until)
            }
        };
    }
}
