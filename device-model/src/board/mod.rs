//! The SideCharge board: an nRF52840 that runs `firmware/platform` and an app.

mod app;
mod apply;
mod engine;
mod event;
mod faults;
pub mod image;
mod imperfections;
mod io;
mod overlap;
mod platform;
pub mod printf;
mod ticks;

use std::fmt::Display;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sidetwin_app::Changed;
use sidetwin_platform::{Mode, Shell, ShellAction, layout};
use sidetwin_protocol::ota::{self, Phase};
use sidetwin_sim_core::{Duration, Instant, Stream, catch_panic, prefetch};

pub use app::{App, Callback, HostLoader, Loader};
pub use apply::Apply;
pub use engine::{EngineIo, EngineLoader, Next, OtaEngine};
pub use event::{BoardEvent, Defect, Fault};
pub use imperfections::Imperfections;
pub use io::{Channel, Inputs, Io, Pin};
pub use overlap::Overlap;

use crate::clock::Crystal;
use crate::flash::{Contents, Flash};
use io::{Defects, Peripherals, Registers};
use overlap::Held;
use platform::{EngineCall, Running};
use ticks::Ticks;

/// An app that reboots in `init` must not stop time.
const APP_REBOOT_TIME: Duration = Duration::from_millis(100);

/// The hardware revision of a board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Variant {
    /// Has every input.
    #[default]
    Production,
    /// The prototype: no current clamp, heat call or button.
    WisBlock,
}

/// What all boards of a run have in common.
pub struct Design {
    /// The board's hardware revision.
    pub variant: Variant,
    /// The installer that applies updates.
    pub apply: Apply,
    /// What is compiled into the platform.
    pub platform: sidetwin_platform::Settings,
    /// What runs the image in flash.
    pub loader: Arc<dyn Loader>,
    /// The flash at the start.
    pub flash: Contents,
    /// The time from power or reset to the firmware's start.
    pub boot_time: Duration,
    /// What the uptime reads at each boot.
    pub uptime_at_boot: Duration,
    /// Whether ticks that only blink, or do nothing, are delivered too.
    pub every_tick: bool,
}

/// One board. Its methods add what it does to `out`.
pub struct Board {
    design: Arc<Design>,
    /// The board's flash.
    pub flash: Flash,
    crystal: Crystal,
    peripherals: Peripherals,
    powered: bool,
    hung: bool,
    /// `None` while the processor is off, crashed, in reset or about to be.
    platform: Option<Running>,
    engine_loader: Option<Arc<dyn EngineLoader>>,
    app: Option<Box<dyn App>>,
    imperfections: Imperfections,
    overlap_seed: u64,
    held: Option<Box<Held>>,
    ticks: Ticks,
    boot_at: Instant,
    platform_at: Instant,
    tick_at: Instant,
}

impl Board {
    /// Board number `number`, without power.
    pub fn new(design: Arc<Design>, seed: u64, number: u32) -> Self {
        let peripherals = Peripherals {
            board_number: number,
            variant: design.variant,
            inputs: Inputs::default(),
            changed: Changed::default(),
            defects: Defects::default(),
            registers: Registers::default(),
            noise: Stream::new(seed, number, "ADC noise").into(),
            message_id: 0,
            mains_phase_us: Stream::new(seed, number, "mains phase").below(1_000_000),
            block_edges: 0,
            adc_reads: [0; 2],
            pin_uses: [0; 4],
        };
        Self {
            flash: Flash::new(design.flash.clone(), Stream::new(seed, number, "torn flash")),
            design,
            crystal: Crystal::default(),
            peripherals,
            powered: false,
            hung: false,
            platform: None,
            engine_loader: None,
            app: None,
            imperfections: Imperfections::default(),
            overlap_seed: Stream::new(seed, number, "overlaps").below(u64::MAX),
            held: None,
            ticks: Ticks::default(),
            boot_at: Instant::NEVER,
            platform_at: Instant::NEVER,
            tick_at: Instant::NEVER,
        }
    }

    /// Whether the board has power.
    pub fn is_powered(&self) -> bool {
        self.powered
    }

    /// Whether it will boot within this very instant, so that its pins have yet to settle.
    pub fn is_booting(&self, now: Instant) -> bool {
        self.boot_at <= now
    }

    /// Whether it has power, and its firmware will start only after `now`.
    pub fn is_resetting(&self, now: Instant) -> bool {
        self.powered && now < self.boot_at && self.boot_at != Instant::NEVER
    }

    /// Whether the pin that drives the relay is high.
    pub fn is_blocking(&self) -> bool {
        self.peripherals.registers.block == Some(true)
    }

    /// How many edges that pin has had, those within one callback included.
    pub fn relay_moves(&self) -> u32 {
        self.peripherals.block_edges
    }

    /// Whether its flash has the keys that Sidewalk needs.
    pub fn has_keys(&self) -> bool {
        image::has_keys(&self.flash.contents)
    }

    /// Which LEDs are lit. Exact only if every tick is delivered.
    pub fn leds(&self) -> [bool; 4] {
        self.peripherals.registers.leds
    }

    /// What the platform is doing, if it runs.
    #[inline]
    pub fn mode(&self) -> Option<Mode> {
        self.platform.as_ref().map(|running| running.mode)
    }

    /// The phase of the OTA engine.
    #[inline]
    pub fn ota_phase(&self) -> Phase {
        self.platform.as_ref().map_or(Phase::Idle, |running| running.engine.phase())
    }

    /// When [`Board::advance`] next has work.
    #[inline]
    pub fn deadline(&self) -> Instant {
        self.boot_at.min(self.platform_at).min(self.tick_at).min(self.held_until())
    }

    /// Does one thing that is due. Call it after everything else that reaches the board at `now`:
    /// a tick that was left out cannot know that it would have come first.
    #[inline]
    pub fn advance(&mut self, now: Instant, out: &mut Vec<BoardEvent>) {
        if self.boot_at <= now {
            self.boot(now, out);
        } else if self.platform_at <= now {
            match self.platform {
                Some(_) => self.call_engine(now, EngineCall::Poll, out),
                None => self.reset(now, out),
            }
        } else if self.tick_at <= now {
            self.ticks.delivered(self.crystal.count_ms(now));
            self.tick(now, out);
        } else if self.held_until() <= now {
            self.release_held(now, out);
        }
    }

    /// Asks the processor to fetch what the board keeps on the heap into its cache.
    #[doc(hidden)]
    pub fn prefetch(&self) {
        if let Some(app) = &self.app {
            prefetch::value(&**app);
        }
        if let Some(running) = &self.platform {
            prefetch::value(&*running.engine);
        }
    }

    /// Switches the supply.
    pub fn set_power(&mut self, now: Instant, on: bool, out: &mut Vec<BoardEvent>) {
        if !on || !self.powered {
            self.powered = on;
            self.reset(if on { now } else { Instant::NEVER }, out);
        }
    }

    /// Sets the levels on the input wires.
    pub fn sense(&mut self, now: Instant, inputs: Inputs) {
        let old = std::mem::replace(&mut self.peripherals.inputs, inputs);
        if old != inputs {
            self.peripherals.changed.button |= old.button != inputs.button;
            self.peripherals.changed.sensors |= old != Inputs { button: old.button, ..inputs };
            self.plan_tick(now);
        }
    }

    /// The link has come or gone.
    pub fn on_ready(&mut self, now: Instant, ready: bool, out: &mut Vec<BoardEvent>) {
        self.peripherals.registers.link_ready = ready;
        self.deliver(now, Callback::Ready(ready), out);
    }

    /// The link has confirmed uplink `id`, or given up on it. As on the deployed platform, the
    /// app hears of the OTA engine's uplinks too.
    pub fn on_uplink_ended(
        &mut self,
        now: Instant,
        id: u32,
        confirmed: bool,
        out: &mut Vec<BoardEvent>,
    ) {
        self.deliver(
            now,
            if confirmed { Callback::Sent(id) } else { Callback::SendError(id) },
            out,
        );
    }

    /// A downlink has arrived.
    pub fn on_downlink(&mut self, now: Instant, frame: &[u8], out: &mut Vec<BoardEvent>) {
        if frame.first() != Some(&ota::MAGIC) {
            self.deliver(now, Callback::Message(frame), out);
            return;
        }
        // The update engine shares the Sidewalk thread.
        self.release_held(now, out);
        self.call_engine(now, EngineCall::Message(frame), out);
    }

    /// Types a line into the shell.
    pub fn shell(&mut self, now: Instant, line: &str, out: &mut Vec<BoardEvent>) {
        self.release_held_line(now, out);
        let mut output = String::new();
        let link_ready = self.peripherals.registers.link_ready;
        let mut reports = false;
        let action = self.mode().filter(|&mode| mode != Mode::Halted).and_then(|mode| {
            let report = || {
                reports = true;
                ShellAction::Done
            };
            let shell = Shell::new(self.design.platform, mode, self.ota_phase());
            shell.run(line, link_ready, &mut output, report).ok()
        });
        out.extend(output.lines().map(|line| BoardEvent::Console(line.to_owned())));
        match action.unwrap_or(ShellAction::Refused) {
            ShellAction::Done if reports => self.call_engine(now, EngineCall::Status, out),
            ShellAction::Done => {}
            ShellAction::Send(reply) => out.push(self.peripherals.uplink(&reply.encode())),
            ShellAction::App { command, args } => {
                self.deliver(now, Callback::Shell { command, args }, out)
            }
            ShellAction::Refused => out.push(BoardEvent::ShellRefused),
        }
    }

    /// The firmware's 32-bit uptime.
    fn uptime_ms(&self, now: Instant) -> u32 {
        self.crystal.count_ms(now) as u32
    }

    /// Stops the processor, with its pins as they are.
    fn halt(&mut self, out: &mut Vec<BoardEvent>) {
        out.extend(self.platform.take().map(|_| BoardEvent::RadioStopped));
        self.stop_app();
        self.platform_at = Instant::NEVER;
    }

    fn stop_app(&mut self) {
        (self.app, self.held, self.tick_at) = (None, None, Instant::NEVER);
    }

    /// Stops the processor and releases the pins, until `until` and the boot time after it.
    fn reset(&mut self, until: Instant, out: &mut Vec<BoardEvent>) {
        self.halt(out);
        self.peripherals.reset();
        self.hung = false;
        self.boot_at = until + self.design.boot_time;
    }

    /// Whether an armed cut struck in the firmware call just made. What the firmware went on to
    /// do then never happened.
    fn lost_power(&mut self, now: Instant, out: &mut Vec<BoardEvent>) -> bool {
        let Some(cut) = self.flash.take_cut() else { return false };
        out.push(BoardEvent::PowerCut(cut.moment));
        self.powered = false;
        self.reset(now + cut.off_for, out);
        true
    }

    fn call(
        &mut self,
        now: Instant,
        callback: Callback<'_>,
        overlap: Option<&mut Overlap<'_>>,
        out: &mut Vec<BoardEvent>,
    ) -> i32 {
        self.call_at((now, self.crystal.count_ms(now)), callback, overlap, out)
    }

    /// `now_ms` is the crystal's count at `now`. A run of ticks needs a copy of its own, in which
    /// all that serves other callbacks falls away.
    #[inline(always)]
    fn call_at(
        &mut self,
        (now, now_ms): (Instant, u64),
        callback: Callback<'_>,
        overlap: Option<&mut Overlap<'_>>,
        out: &mut Vec<BoardEvent>,
    ) -> i32 {
        let Some(app) = &mut self.app else { return 0 };
        let in_init = matches!(callback, Callback::Init);
        // With two callbacks at work, a read of a sensor may not be the timer's.
        let in_timer = matches!(callback, Callback::Timer) && overlap.is_none();
        let mut io = Io {
            peripherals: &mut self.peripherals,
            events: out,
            now,
            uptime_ms: now_ms as u32,
            in_init,
            in_timer,
        };
        let mut fault = None;
        // A host build panics where an image would fault.
        let caught = catch_panic(|| {
            let result = match overlap {
                Some(overlap) => app.call_overlapped(callback, overlap, &mut io),
                None => app.call(callback, &mut io),
            };
            // Handing on the whole result would copy it, which costs an idle tick a fifth.
            result.unwrap_or_else(|cause| {
                fault = Some(cause);
                0
            })
        });
        let result = match (caught, fault) {
            (Ok(result), None) => result,
            (Ok(_), Some(cause)) => self.crash(&cause, out),
            (Err(panic), _) => self.crash(&panic, out),
        };
        let registers = &self.peripherals.registers;
        if in_init {
            self.ticks = Ticks::start(now_ms, registers.timer_ms());
        }
        if registers.keys_reset {
            self.flash.contents.erase(layout::SIDEWALK_KEYS);
        }
        if registers.reboot_requested {
            self.reset(now + APP_REBOOT_TIME, out);
        }
        self.plan_tick_at(now, now_ms);
        result
    }

    /// Stops for good, since the deployed platform has no watchdog. Gives the callback's result.
    #[cold]
    fn crash(&mut self, cause: &dyn Display, out: &mut Vec<BoardEvent>) -> i32 {
        out.push(BoardEvent::Crashed(cause.to_string()));
        self.halt(out);
        0
    }
}
