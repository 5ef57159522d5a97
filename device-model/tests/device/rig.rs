//! A board on a bench, with wires to set and a link that answers at once.
//!
//! The board boots at 0, so ticks fall on multiples of 100 ms and polls on multiples of 500 ms,
//! from 10 s on.

use std::sync::Arc;

use proptest::test_runner::{Config, RngSeed};
use sidetwin_device_model::board::{
    Apply, Board, BoardEvent, Design, Fault, HostLoader, Inputs, Variant, image,
};
use sidetwin_platform::{Mode, Settings};
use sidetwin_sim_core::{Duration, Instant};

pub const A_MV: u16 = 2980;
pub const B_MV: u16 = 2234;
pub const C_MV: u16 = 1489;

pub fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

pub fn at_ms(ms: u64) -> Instant {
    Duration::from_millis(ms).into()
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn design_with(app: &[u8]) -> Design {
    Design {
        variant: Variant::Production,
        apply: Apply::Journaled,
        platform: Settings { version: 7, abi: 3, public_key: None, require_signature: false },
        loader: Arc::new(HostLoader { key: None }),
        flash: image::factory_flash(app),
        boot_time: Duration::ZERO,
        uptime_at_boot: Duration::ZERO,
        every_tick: false,
    }
}

pub fn design() -> Design {
    design_with(&image::stand_in(600, 3, 1))
}

/// A telemetry uplink, read by offset.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub sent_ms: u64,
    pub pilot: u8,
    pub current_ma: u16,
    pub flags: u8,
    pub timestamp_s: u32,
    pub reason: u8,
}

pub struct Rig {
    pub board: Board,
    pub now: Instant,
    /// Whether the link confirms uplinks or fails them; `None` for no answer.
    pub answer: Option<bool>,
    pub events: Vec<(u64, BoardEvent)>,
    pub advances: u64,
    inputs: Inputs,
}

impl Rig {
    /// A board that boots as soon as time runs.
    pub fn new(design: Design) -> Self {
        Self::with_seed(design, 1)
    }

    pub fn with_seed(design: Design, seed: u64) -> Self {
        let mut rig = Self {
            board: Board::new(design.into(), seed, 0),
            now: Instant::ZERO,
            answer: Some(true),
            events: Vec::new(),
            advances: 0,
            inputs: Inputs::default(),
        };
        rig.wires(|wires| wires.pilot_mv = A_MV);
        rig.power(true);
        rig
    }

    /// At 20 s, with the link up, the first uplink gone and the clock set to the run's seconds.
    pub fn settle(mut self) -> Self {
        self.run_to(9_000);
        self.link(true);
        self.run_to(20_000);
        self.downlink("30 14000000 00000000");
        self.events.clear();
        self
    }

    pub fn settled() -> Self {
        Self::new(design()).settle()
    }

    pub fn now_ms(&self) -> u64 {
        self.now.elapsed().as_millis()
    }

    fn act(&mut self, action: impl FnOnce(&mut Board, Instant, &mut Vec<BoardEvent>)) {
        let mut out = Vec::new();
        action(&mut self.board, self.now, &mut out);
        for event in out {
            self.events.push((self.now_ms(), event.clone()));
            if let (BoardEvent::Uplink { id, .. }, Some(confirmed)) = (event, self.answer) {
                self.end_uplink(id, confirmed);
            }
        }
    }

    pub fn end_uplink(&mut self, id: u32, confirmed: bool) {
        self.act(|board, now, out| board.on_uplink_ended(now, id, confirmed, out));
    }

    /// What is due at `ms` itself waits, and so sees what the test does next.
    pub fn run_to(&mut self, ms: u64) {
        assert!(at_ms(ms) >= self.now);
        while self.board.deadline() < at_ms(ms) {
            self.now = self.board.deadline();
            self.advances += 1;
            self.act(Board::advance);
        }
        self.now = at_ms(ms);
    }

    pub fn run_for(&mut self, ms: u64) {
        self.run_to(self.now_ms() + ms);
    }

    pub fn wires(&mut self, change: impl FnOnce(&mut Inputs)) {
        change(&mut self.inputs);
        self.board.sense(self.now, self.inputs);
    }

    pub fn pilot(&mut self, pilot_mv: u16) {
        self.wires(|wires| wires.pilot_mv = pilot_mv);
    }

    pub fn cool(&mut self, on: bool) {
        self.wires(|wires| wires.cool = on);
    }

    /// A car that draws 30 A whatever the relay does.
    pub fn draw_current(&mut self) {
        self.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (C_MV, 3300));
    }

    pub fn press(&mut self, down_ms: u64, up_ms: u64) {
        for (down, ms) in [(true, down_ms), (false, up_ms)] {
            self.wires(|wires| wires.button = down);
            self.run_for(ms);
        }
    }

    pub fn power(&mut self, on: bool) {
        self.act(|board, now, out| board.set_power(now, on, out));
    }

    pub fn power_cycle(&mut self) {
        self.power(false);
        self.power(true);
    }

    pub fn link(&mut self, ready: bool) {
        self.act(|board, now, out| board.on_ready(now, ready, out));
    }

    pub fn inject(&mut self, fault: Fault) {
        self.act(|board, now, out| board.inject(now, fault, out));
    }

    /// Delivers a downlink, and gives the platform's immediate reply, if any.
    pub fn send(&mut self, frame: &[u8]) -> Vec<u8> {
        let first = self.events.len();
        self.act(|board, now, out| board.on_downlink(now, frame, out));
        let reply = self.events[first..].iter().find_map(|(_, event)| uplink(event));
        reply.unwrap_or_default()
    }

    pub fn downlink(&mut self, text: &str) -> Vec<u8> {
        self.send(&bytes(text))
    }

    pub fn window(&mut self, start_s: u32, end_s: u32) {
        self.send(&[&[0x10, 2][..], &start_s.to_le_bytes(), &end_s.to_le_bytes()].concat());
    }

    /// The output, with a last line "refused" if the command failed.
    pub fn shell(&mut self, line: &str) -> Vec<String> {
        let first = self.events.len();
        self.act(|board, now, out| board.shell(now, line, out));
        let lines = self.events[first..].iter().filter_map(|(_, event)| match event {
            BoardEvent::Console(line) => Some(line.clone()),
            BoardEvent::ShellRefused => Some("refused".into()),
            _ => None,
        });
        lines.collect()
    }

    /// The uplinks since the last call, with their times.
    pub fn uplinks(&mut self) -> Vec<(u64, Vec<u8>)> {
        self.events.drain(..).filter_map(|(ms, event)| Some((ms, uplink(&event)?))).collect()
    }

    /// Runs to `ms`, and gives a part of each telemetry uplink since the last call.
    pub fn rows<T>(&mut self, ms: u64, part: impl Fn(Row) -> T) -> Vec<T> {
        self.run_to(ms);
        let telemetry = self.uplinks().into_iter().filter(|(_, frame)| frame[0] == 0xE5);
        let rows = telemetry.map(|(sent_ms, frame)| Row {
            sent_ms,
            pilot: frame[2],
            current_ma: u16::from_le_bytes([frame[5], frame[6]]),
            flags: frame[7],
            timestamp_s: u32::from_le_bytes([frame[8], frame[9], frame[10], frame[11]]),
            reason: frame[12],
        });
        rows.map(part).collect()
    }

    /// The relay moves to `blocking` at exactly `ms`.
    #[track_caller]
    pub fn expect_relay(&mut self, ms: u64, blocking: bool) {
        self.run_to(ms);
        assert_eq!(self.board.is_blocking(), !blocking, "just before {ms} ms");
        self.run_for(1);
        assert_eq!(self.board.is_blocking(), blocking, "at {ms} ms");
    }

    pub fn app_version(&self) -> Option<u8> {
        if let Some(Mode::App(header)) = self.board.mode() { Some(header.version) } else { None }
    }

    pub fn saw(&self, wanted: &BoardEvent) -> bool {
        self.events.iter().any(|(_, event)| event == wanted)
    }
}

fn uplink(event: &BoardEvent) -> Option<Vec<u8>> {
    if let BoardEvent::Uplink { frame, .. } = event { Some(frame.to_vec()) } else { None }
}
