//! One device and its cloud, with a record of all that happened.

use sidetwin_cloud_model::{
    Cloud, CloudEvent, CloudSettings, Device, Faults, Image, Operation, Rules, View,
};
use sidetwin_sim_core::{Duration, Instant};

/// A Tuesday, 10:00 in Denver.
pub const MORNING: &str = "2026-07-14T10:00:00-06:00";
/// The same as a SideCharge second: 194 days and 16 hours.
pub const MORNING_S: u32 = 16_819_200;

pub const HEAT: u8 = 0x01;
pub const COOL: u8 = 0x02;
pub const ALLOWED: u8 = 0x04;
pub const CHARGE_NOW: u8 = 0x08;

pub fn span(text: &str) -> Duration {
    text.parse().unwrap()
}

pub fn at(text: &str) -> Instant {
    span(text).into()
}

pub fn with_faults(faults: Faults) -> CloudSettings {
    CloudSettings { faults, ..CloudSettings::default() }
}

/// 150 bytes, or ten chunks. The first byte of each of the `changed` chunks holds the version.
pub fn image(version: u8, changed: &[usize]) -> Image {
    let mut bytes: Vec<u8> = (100..250).collect();
    for chunk in changed {
        bytes[chunk * 15] = version;
    }
    Image { bytes: bytes.into(), version, signed: false }
}

/// Format 0x0A: pilot C, 1489 mV, 30 A.
pub fn telemetry(flags: u8, timestamp_s: u32, app_version: u8) -> Vec<u8> {
    let head = [0xE5, 0x0A, 2, 0xD1, 0x05, 0x30, 0x75, flags];
    [&head[..], &timestamp_s.to_le_bytes(), &[0, app_version, 0]].concat()
}

pub fn ack(status: u8, count: u8) -> Vec<u8> {
    vec![0x20, 0x80, status, count, 0, count, 0]
}

/// What `story` comes to under the repaired rules, and under the deployed ones.
pub fn under_both<T>(
    start: &str,
    settings: CloudSettings,
    story: impl Fn(&mut Bench) -> T,
) -> [T; 2] {
    [Rules::Repaired, Rules::AsDeployed]
        .map(|rules| story(&mut Bench::starting(start, settings.clone(), 1).with_rules(rules)))
}

pub struct Bench {
    pub now: Instant,
    pub cloud: Cloud,
    pub device: Device,
    pub log: Vec<(Instant, CloudEvent)>,
    pub seq: u16,
    start_s: u32,
    taken: usize,
}

impl Bench {
    pub fn new(settings: CloudSettings) -> Self {
        Self::starting(MORNING, settings, 1)
    }

    pub fn starting(start: &str, settings: CloudSettings, seed: u64) -> Self {
        settings.validate().unwrap();
        let start: jiff::Timestamp = start.parse().unwrap();
        Self {
            now: Instant::ZERO,
            cloud: Cloud::new(settings, start, None, seed),
            device: Device::new(0, seed, image(1, &[])),
            log: Vec::new(),
            seq: 0,
            start_s: (start.as_second() - 1_767_225_600) as u32,
            taken: 0,
        }
    }

    pub fn with_rules(self, rules: Rules) -> Self {
        Self { cloud: self.cloud.with_rules(rules), ..self }
    }

    pub fn view(&self) -> &View {
        self.device.view()
    }

    pub fn deadline(&self) -> Instant {
        self.cloud.deadline().min(self.device.deadline())
    }

    fn record(&mut self, out: Vec<CloudEvent>) {
        self.log.extend(out.into_iter().map(|event| (self.now, event)));
    }

    pub fn run_to(&mut self, end: Instant) {
        while self.deadline() <= end {
            self.now = self.deadline();
            let mut out = Vec::new();
            self.device.advance(self.now, &mut self.cloud, &mut out);
            while let Some(timer_run) = self.cloud.pop_timer_run(self.now) {
                self.device.handle_timer_run(self.now, &mut self.cloud, &timer_run, &mut out);
            }
            self.record(out);
        }
        self.now = end;
    }

    pub fn wait(&mut self, time: &str) {
        self.run_to(self.now + span(time));
    }

    pub fn copy(&mut self, payload: &[u8], seq: u16) {
        let mut out = Vec::new();
        self.device.uplink(self.now, &mut self.cloud, payload, seq, -90, &mut out);
        self.record(out);
    }

    /// A new message, heard by this many gateways, and a second for the cloud to handle it.
    pub fn send_copies(&mut self, payload: &[u8], copies: usize) {
        self.seq = (self.seq + 1) % 16_384;
        for _ in 0..copies {
            self.copy(payload, self.seq);
        }
        self.wait("1s");
    }

    pub fn send(&mut self, payload: &[u8]) {
        self.send_copies(payload, 1);
    }

    pub fn clock_s(&self) -> u32 {
        self.start_s + self.now.elapsed().as_secs() as u32
    }

    /// Live telemetry from app version 1.
    pub fn report(&mut self, flags: u8) {
        self.send(&telemetry(flags, self.clock_s(), 1));
    }

    pub fn operate(&mut self, operation: Operation) {
        let mut out = Vec::new();
        self.device.operate(self.now, &mut self.cloud, operation, &mut out);
        self.record(out);
    }

    pub fn deploy(&mut self, image: Image, full: bool) {
        self.operate(Operation::Deploy { image, full });
        self.wait("1s");
    }

    /// The downlinks since the last call that start with `first_byte`.
    pub fn take(&mut self, first_byte: u8) -> Vec<Vec<u8>> {
        let fresh = &self.log[std::mem::replace(&mut self.taken, self.log.len())..];
        let frames = fresh.iter().filter_map(|(_, event)| event.downlink());
        frames.filter(|frame| frame.starts_with(&[first_byte])).map(<[u8]>::to_vec).collect()
    }

    /// When events came whose text contains `words`.
    pub fn times(&self, words: &str) -> Vec<Instant> {
        let found = self.log.iter().filter(|(_, event)| event.to_string().contains(words));
        found.map(|(at, _)| *at).collect()
    }
}
