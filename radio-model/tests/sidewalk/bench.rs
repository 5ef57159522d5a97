//! Runs links under virtual time and keeps their events.

use std::sync::Arc;

use sidetwin_radio_model::sidewalk::{Air, Cause, Link, LinkEvent, LinkSettings};
use sidetwin_sim_core::{Duration, Instant};

pub fn parse(text: &str) -> Result<LinkSettings, ron::error::SpannedError> {
    let options = ron::Options::default();
    options.with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME).from_str(text)
}

pub fn ms(millis: u64) -> Instant {
    Duration::from_millis(millis).into()
}

pub struct Bench {
    pub links: Vec<Link>,
    pub now: Instant,
    /// Time, home and event.
    pub log: Vec<(Instant, usize, LinkEvent)>,
    pub wakeups: u32,
    air: Air,
}

impl Bench {
    /// Homes whose stacks are off.
    pub fn cold(settings: &str, seed: u64, homes: u32) -> Self {
        let settings = Arc::new(parse(settings).unwrap());
        settings.validate().unwrap();
        Self {
            links: (0..homes).map(|home| Link::new(settings.clone(), seed, home)).collect(),
            now: Instant::ZERO,
            log: Vec::new(),
            wakeups: 0,
            air: Air::new(&settings, seed),
        }
    }

    /// Homes that are ready, at 10 s, with an empty log.
    pub fn fleet(settings: &str, seed: u64, homes: u32) -> Self {
        let mut bench = Self::cold(settings, seed, homes);
        for link in &mut bench.links {
            link.start_stack(Instant::ZERO);
        }
        bench.run_to(ms(10_000));
        bench.log.clear();
        bench.wakeups = 0;
        bench
    }

    /// One such home.
    pub fn ready(settings: &str) -> Self {
        Self::fleet(settings, 1, 1)
    }

    /// Serves the first deadline, if it is due by `end`.
    pub fn step(&mut self, end: Instant) -> bool {
        let (at, home) = self.links.iter().map(Link::deadline).zip(0..).min().unwrap();
        if at > end || at == Instant::NEVER {
            return false;
        }
        assert!(at >= self.now, "a deadline lies in the past");
        self.now = at;
        self.wakeups += 1;
        let mut out = Vec::new();
        self.links[home].advance(at, &mut self.air, &mut out);
        assert!(self.links[home].deadline() > at, "advance left something undone");
        self.log.extend(out.into_iter().map(|event| (at, home, event)));
        true
    }

    pub fn run_to(&mut self, end: Instant) {
        while self.step(end) {}
        self.now = end;
    }

    pub fn run_for(&mut self, time: Duration) {
        self.run_to(self.now + time);
    }

    pub fn run_until_idle(&mut self) {
        while self.step(Instant::NEVER) {}
    }

    /// Stops at the first such event, and gives its time.
    pub fn run_until(&mut self, wanted: impl Fn(&LinkEvent) -> bool) -> Instant {
        let seen = self.log.len();
        while !self.log[seen..].iter().any(|(_, _, event)| wanted(event)) {
            assert!(self.step(Instant::NEVER), "the event never came");
        }
        self.now
    }

    /// The first byte is also the tag.
    pub fn up(&mut self, bytes: &[u8]) {
        self.links[0].send_uplink(self.now, bytes, bytes[0].into());
    }

    pub fn down(&mut self, bytes: &[u8]) {
        self.links[0].send_downlink(self.now, bytes);
    }

    pub fn outage(&mut self, down: bool) {
        self.links[0].set_outage(self.now, down);
    }

    pub fn count(&self, wanted: impl Fn(&LinkEvent) -> bool) -> usize {
        self.log.iter().filter(|(_, _, event)| wanted(event)).count()
    }

    /// Transmissions, messages and acks lost for `wanted`.
    pub fn losses(&self, wanted: Cause) -> usize {
        self.count(|event| match event {
            LinkEvent::Lost { cause, .. } | LinkEvent::AckLost { cause, .. } => *cause == wanted,
            _ => false,
        })
    }

    /// Runs until idle and tells what happened, naming each message by its first byte.
    pub fn story(&mut self) -> Vec<String> {
        self.run_until_idle();
        self.log.drain(..).map(|(at, _, event)| format!("{at} {}", describe(&event))).collect()
    }
}

fn describe(event: &LinkEvent) -> String {
    match event {
        LinkEvent::Ready(ready) => format!("ready {ready}"),
        LinkEvent::UplinkArrived { payload, seq, .. } => format!("cloud {} #{seq}", payload[0]),
        LinkEvent::UplinkConfirmed { tag } => format!("confirmed {tag}"),
        LinkEvent::SendFailed { tag } => format!("failed {tag}"),
        LinkEvent::DownlinkArrived { payload } => format!("device {}", payload[0]),
        LinkEvent::Lost { direction, payload, cause } => {
            format!("{direction} {} {cause:?}", payload[0])
        }
        LinkEvent::AckLost { payload, cause, .. } => format!("ack of {} {cause:?}", payload[0]),
        LinkEvent::Tampered { payload, action, .. } => format!("{} {action}", payload[0]),
    }
}

pub fn at_cloud(event: &LinkEvent) -> bool {
    matches!(event, LinkEvent::UplinkArrived { .. })
}

pub fn at_device(event: &LinkEvent) -> bool {
    matches!(event, LinkEvent::DownlinkArrived { .. })
}

pub fn confirmed(event: &LinkEvent) -> bool {
    matches!(event, LinkEvent::UplinkConfirmed { .. })
}
