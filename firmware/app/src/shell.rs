//! The app's shell commands.

use core::ffi::CStr;

use sidetwin_protocol::telemetry::{Pilot, Reason, flag};

use crate::Arg::{Number, Text};
use crate::outbox::CAPACITY;
use crate::selftest::CHECKS;
use crate::{App, Arg, Console, Platform};

const USAGE: &CStr =
    c"use: evse status|a..f|allow|pause|buffer, hvac status, sid send|time, selftest";

fn choose(condition: bool, yes: &'static CStr, no: &'static CStr) -> Arg {
    Text(if condition { yes } else { no })
}

impl App {
    /// Runs `app COMMAND ARGS`. Returns whether it succeeded.
    pub fn on_shell(
        &mut self,
        platform: &mut impl Platform,
        console: &mut impl Console,
        command: &[u8],
        args: &[u8],
    ) -> bool {
        self.evaluate(platform, false);
        let now_ms = platform.uptime_ms();
        let mut succeeded = true;
        match (command, args) {
            (b"evse", b"status" | b"") => self.print_status(console),
            (b"evse", b"buffer") => self.print_buffer(console),
            (b"evse", &[letter @ b'a'..=b'f']) => {
                self.sensors.simulate(now_ms, Pilot::from_code(letter - b'a').unwrap_or_default());
                console.print(
                    c"Simulating state %c for 10 s",
                    &[Number((letter - b'a' + b'A').into())],
                );
            }
            (b"evse", b"pause") if self.control.is_latched() => {
                console.error(c"Charge Now is on; hold the button to end it");
                succeeded = false;
            }
            (b"evse", b"pause") => {
                self.control.pause(now_ms, 0, Reason::Manual);
                console.print(c"Charging paused", &[]);
            }
            (b"evse", b"allow") => {
                self.control.resume(Reason::Manual);
                let note = choose(self.control.is_in_window(), c", but a delay window holds", c"");
                console.print(c"Pause ended%s", &[note]);
            }
            (b"hvac", b"status" | b"") => {
                let call = |bit| choose(self.flags & bit != 0, c"on", c"off");
                console
                    .print(c"Cool call: %s  Heat call: %s", &[call(flag::COOL), call(flag::HEAT)]);
            }
            (b"sid", b"send") => {
                self.outbox.request_heartbeat();
                console.print(c"Uplink queued", &[]);
            }
            (b"sid", b"time") => self.print_time(console, now_ms),
            (b"selftest", b"") => succeeded = self.print_selftest(platform, console),
            _ => {
                console.error(USAGE);
                succeeded = false;
            }
        }
        self.evaluate(platform, false);
        succeeded
    }

    fn print_status(&self, console: &mut impl Console) {
        let readings = &self.readings;
        let letter =
            if readings.pilot == Pilot::Unknown { b'?' } else { b'A' + readings.pilot as u8 };
        console.print(
            c"J1772: %c%s  Pilot: %u mV  Current: %u mA",
            &[
                Number(letter.into()),
                choose(self.sensors.simulation.is_running(), c" (simulated)", c""),
                Number(readings.pilot_mv.into()),
                Number(readings.current_ma.unwrap_or(0).into()),
            ],
        );
        console.print(
            c"Charging: %s  Charge Now: %s  Faults: 0x%02x",
            &[
                choose(self.control.is_allowed(), c"allowed", c"blocked"),
                choose(self.control.is_latched(), c"on", c"off"),
                Number((self.flags & flag::FAULTS).into()),
            ],
        );
    }

    fn print_buffer(&self, console: &mut impl Console) {
        let changes = &self.outbox.changes;
        let counts = [changes.len(), CAPACITY, self.outbox.pending()];
        console
            .print(c"Events: %u of %u, %u unconfirmed", &counts.map(|count| Number(count as u32)));
        if let (Some(oldest), Some(newest)) = (changes.front(), changes.back()) {
            let times = [oldest, newest].map(|change| Number(change.snapshot.timestamp_s));
            console.print(c"Oldest: %u  Newest: %u", &times);
        }
    }

    fn print_time(&mut self, console: &mut impl Console, now_ms: u32) {
        match (self.wall_s(now_ms), self.sync) {
            (Some(wall_s), Some(sync)) => console.print(
                c"Epoch: %u  Watermark: %u  Synced %u s ago",
                &[wall_s, sync.watermark_s, wall_s - sync.synced_s].map(Number),
            ),
            _ => console.print(c"Time not synced", &[]),
        }
    }

    fn print_selftest(&mut self, platform: &mut impl Platform, console: &mut impl Console) -> bool {
        let report = self.run_selftest(platform);
        for (index, &name) in CHECKS.iter().enumerate() {
            let verdict = match report.failed >> index & 1 {
                0 => choose(report.passed >> index & 1 != 0, c"pass", c"not fitted"),
                _ => Text(c"FAIL"),
            };
            console.print(c"%s: %s", &[Text(name), verdict]);
        }
        report.failed == 0
    }
}
