//! The platform's callbacks, and the poll that joins the parts.

use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::{Diagnostics, state};
use sidetwin_protocol::telemetry::{self, Pilot, Reason, Telemetry, flag};

use crate::button::{Button, Gesture};
use crate::clock::{Clock, Sync};
use crate::control::Control;
use crate::leds::{Leds, Overlay};
use crate::monitors::Monitors;
use crate::outbox::{Message, Outbox, Snapshot};
use crate::platform::{PIN_BLOCK, PIN_BUTTON, Platform};
use crate::selftest::{self, Report};
use crate::sensors::{Readings, Sensors};
use crate::tuning::tuning;

/// The period of the timer callback, which serves the button and the LEDs.
pub const TICK_MS: u32 = 100;

/// What differs from one build to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Config {
    /// The build number.
    pub version: u8,
    /// The version of the callback table, 3 or 4.
    pub abi: u8,
}

/// The inputs that have changed since a timer callback last read them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changed {
    /// The pilot, the clamp or a thermostat wire.
    pub sensors: bool,
    /// The button.
    pub button: bool,
}

/// The whole state of the app. Call [`App::init`] before anything else.
#[derive(Default)]
pub struct App {
    config: Config,
    /// The nominal time of the latest poll; the first tick sets the grid.
    polled_ms: Option<u32>,
    pub(crate) readings: Readings,
    /// The flags byte as last buffered.
    pub(crate) flags: u8,
    selftest_failed: bool,
    /// A press waits until the pilot has settled, since its effect depends on the car.
    press_waiting: bool,
    uptime: Clock,
    pub(crate) sync: Option<Sync>,
    pub(crate) sensors: Sensors,
    pub(crate) control: Control,
    button: Button,
    leds: Leds,
    monitors: Monitors,
    pub(crate) outbox: Outbox,
}

impl App {
    /// Starts the app. A thermostat call blocks the charger before this returns.
    pub fn init(&mut self, platform: &mut impl Platform, config: Config) {
        self.config = config;
        platform.set_timer_interval(TICK_MS);
        self.leds.start_commissioning(platform.uptime_ms());
        // Blocked until the thermostat has been read.
        self.selftest_failed = selftest::run(platform, true).failed != 0;
        self.evaluate(platform, true);
    }

    /// The link has come or gone.
    pub fn on_ready(&mut self, ready: bool) {
        self.outbox.link_ready = ready;
        self.outbox.end_backoff();
    }

    /// The link has confirmed an uplink.
    pub fn on_sent(&mut self) {
        self.outbox.on_sent();
        self.leds.end_commissioning();
    }

    /// The link has given up on an uplink.
    pub fn on_send_error(&mut self, platform: &mut impl Platform) {
        self.outbox.on_failed(platform.uptime_ms());
    }

    /// The command in a downlink, if it is to be obeyed. This needs no state, so the board can do
    /// it, and spend the stack for the tag, on the thread that received the frame.
    pub fn accept(
        platform: &mut impl Platform,
        frame: &[u8],
        key: Option<&Key>,
    ) -> Option<Command> {
        let command = Command::decode(frame, key);
        if command.is_none() {
            platform.log_warning(c"downlink ignored: malformed, or its tag is wrong");
        }
        command
    }

    /// Obeys a command from [`App::accept`].
    pub fn on_command(&mut self, platform: &mut impl Platform, command: Command) {
        let now_ms = platform.uptime_ms();
        match command {
            Command::TimeSync { epoch_s, watermark_s } => {
                if let Some(old_s) = self.wall_s(now_ms) {
                    self.outbox.on_clock_moved(old_s.abs_diff(epoch_s));
                }
                self.sync = Some(Sync {
                    clock: Clock::new(epoch_s, now_ms),
                    synced_s: epoch_s,
                    watermark_s,
                });
                self.outbox.trim(now_ms, watermark_s);
            }
            Command::Diagnostics => self.outbox.request_diagnostics(),
            _ if self.control.is_latched() => {
                platform.log_warning(c"charge command ignored: Charge Now is on");
            }
            Command::Window { start_s, end_s } => self.control.set_window(start_s, end_s),
            Command::Pause { duration_min } => {
                self.control.clear_window(Reason::Cloud);
                self.control.pause(now_ms, duration_min, Reason::Cloud);
            }
            Command::Allow => {
                self.control.clear_window(Reason::Cloud);
                self.control.resume(Reason::Cloud);
            }
        }
        // A downlink shows that the link works again.
        self.outbox.end_backoff();
        self.evaluate(platform, false);
    }

    /// The periodic callback.
    pub fn on_timer(&mut self, platform: &mut impl Platform) {
        let now_ms = platform.uptime_ms();
        let gesture = self.button.update(now_ms, platform.gpio_get(PIN_BUTTON) > 0);
        let acted = gesture.map(|gesture| self.on_gesture(platform, now_ms, gesture)).is_some();
        if self.enter_poll_slot(now_ms) || acted {
            self.evaluate(platform, false);
            self.transmit(platform, now_ms);
        }
        self.leds.tick(platform, now_ms, &self.readings, self.flags, self.outbox.link_ready);
    }

    /// How long the timer callback will do nothing but blink, if no other callback comes and no
    /// input changes besides those in `changed`. Ticks within that time may be left out.
    pub fn idle_ms(&self, now_ms: u32, changed: Changed) -> u32 {
        let (Some(polled_ms), false) = (self.polled_ms, changed.button) else { return 0 };
        // The heartbeat bounds this, so the sums below cannot overflow.
        let work_ms = if changed.sensors { 0 } else { self.work_due_ms(now_ms) };
        let period_ms = tuning().poll_ms;
        let since_poll_ms = now_ms.wrapping_sub(polled_ms);
        let poll_ms = (since_poll_ms + work_ms).next_multiple_of(period_ms).max(period_ms);
        (poll_ms - since_poll_ms).min(self.button.remaining_ms(now_ms))
    }

    fn work_due_ms(&self, now_ms: u32) -> u32 {
        let wall = self.sync.as_ref().map(|sync| &sync.clock);
        (self.outbox.remaining_ms(now_ms))
            .min(self.control.remaining_ms(now_ms, wall))
            .min(self.monitors.remaining_ms(now_ms))
            .min(self.sensors.remaining_ms(now_ms))
    }

    /// Whether this is the tick nearest to a point of the poll grid. Counting ticks instead would
    /// shift the grid whenever one is left out.
    fn enter_poll_slot(&mut self, now_ms: u32) -> bool {
        let period_ms = tuning().poll_ms;
        let polled_ms = self.polled_ms.unwrap_or(now_ms.wrapping_sub(period_ms));
        let elapsed_ms = now_ms.wrapping_sub(polled_ms).wrapping_add(TICK_MS / 2);
        self.polled_ms = Some(polled_ms.wrapping_add(elapsed_ms - elapsed_ms % period_ms));
        elapsed_ms >= period_ms && elapsed_ms % period_ms < TICK_MS
    }

    fn on_gesture(&mut self, platform: &mut impl Platform, now_ms: u32, gesture: Gesture) {
        match gesture {
            Gesture::Press => self.press_waiting = true,
            Gesture::Hold => self.control.end_charge_now(),
            Gesture::FivePresses => {
                let report = self.run_selftest(platform);
                self.leds.show(now_ms, Overlay::Code(report));
            }
        }
    }

    pub(crate) fn run_selftest(&mut self, platform: &mut impl Platform) -> Report {
        let report = selftest::run(platform, !self.control.is_allowed());
        self.selftest_failed = report.failed != 0;
        if self.selftest_failed {
            self.outbox.request_heartbeat();
        }
        report
    }

    /// SideCharge seconds, once the cloud has set the clock.
    pub(crate) fn wall_s(&mut self, now_ms: u32) -> Option<u32> {
        self.sync.as_mut().map(|sync| sync.clock.advance(now_ms))
    }

    /// Reads the inputs, drives the relay and buffers any change. A second call does nothing
    /// until an input changes or a deadline passes; `idle_ms` rests on that.
    pub(crate) fn evaluate(&mut self, platform: &mut impl Platform, booting: bool) {
        let now_ms = platform.uptime_ms();
        self.uptime.advance(now_ms);
        let wall_s = self.wall_s(now_ms);
        let readings = self.sensors.read(platform, now_ms, booting);
        let pressed = !self.sensors.is_pilot_settling() && core::mem::take(&mut self.press_waiting);
        if pressed && readings.pilot != Pilot::A {
            self.control.start_charge_now(now_ms);
            self.leds.show(now_ms, Overlay::Acknowledge);
        }
        let reason = self.control.update(now_ms, wall_s, &readings);
        let allowed = self.control.is_allowed();
        platform.gpio_set(PIN_BLOCK, !allowed);

        if !booting && readings.raw_calls != self.readings.raw_calls {
            self.monitors.note_toggle(now_ms);
        }
        // The first tick comes 10 s after the boot, and nothing is known to have lasted till then.
        let is_ticking = self.polled_ms.is_some();
        let faults = if is_ticking { self.monitors.update(now_ms, &readings, allowed) } else { 0 };
        let flags = readings.calls
            | (u8::from(allowed) * flag::CHARGE_ALLOWED)
            | (u8::from(self.control.is_latched()) * flag::CHARGE_NOW)
            | faults
            | (u8::from(self.selftest_failed) * flag::FAULT_SELFTEST);
        let changed = flags != self.flags
            || readings.pilot != self.readings.pilot
            || readings.current_flows != self.readings.current_flows;
        (self.readings, self.flags) = (readings, flags);
        if changed || booting {
            self.outbox.record(now_ms, self.snapshot(wall_s.unwrap_or(0), reason));
        }
    }

    fn snapshot(&self, timestamp_s: u32, reason: Reason) -> Snapshot {
        let Readings { pilot, pilot_mv, current_ma, .. } = self.readings;
        let current_ma = current_ma.unwrap_or(0);
        Snapshot { timestamp_s, pilot_mv, current_ma, pilot, flags: self.flags, reason }
    }

    fn transmit(&mut self, platform: &mut impl Platform, now_ms: u32) {
        let wall_s = self.wall_s(now_ms).unwrap_or(0);
        let frame = match self.outbox.next(now_ms, wall_s) {
            None => return,
            Some(Message::Diagnostics) => self.diagnostics(now_ms).encode(),
            Some(Message::Change(change)) => self.telemetry(change).encode(),
            Some(Message::Heartbeat) => {
                self.telemetry(self.snapshot(wall_s, Reason::None)).encode()
            }
        };
        if platform.send_msg(&frame) < 0 {
            self.outbox.on_failed(now_ms);
        }
    }

    fn telemetry(&self, snapshot: Snapshot) -> Telemetry {
        Telemetry {
            version: telemetry::VERSION,
            pilot: snapshot.pilot,
            pilot_mv: snapshot.pilot_mv,
            current_ma: snapshot.current_ma,
            flags: snapshot.flags,
            timestamp_s: Some(snapshot.timestamp_s),
            reason: Some(snapshot.reason as u8),
            app_version: Some(self.config.version),
            // The platform table does not tell.
            platform_version: None,
        }
    }

    fn diagnostics(&mut self, now_ms: u32) -> Diagnostics {
        Diagnostics {
            abi: self.config.abi.into(),
            uptime_s: self.uptime.advance(now_ms),
            boot_count: 0,
            // The codes count the fault bits upwards, and the highest wins.
            error_code: (u8::BITS - (self.flags >> 4).leading_zeros()) as u8,
            state: (u8::from(self.outbox.link_ready) * state::LINK_READY)
                | (u8::from(self.control.is_allowed()) * state::CHARGE_ALLOWED)
                | (u8::from(self.control.is_latched()) * state::CHARGE_NOW)
                | (u8::from(self.readings.calls != 0) * state::INTERLOCK_ACTIVE)
                | (u8::from(!self.selftest_failed) * state::SELFTEST_PASSED)
                | (u8::from(self.sync.is_some()) * state::TIME_SYNCED),
            pending_events: self.outbox.pending() as u8,
            app_version: self.config.version,
            // The decoder deployed with ABI 4 demands the fifteenth byte.
            platform_version: (self.config.abi >= 4).then_some(0),
        }
    }
}
