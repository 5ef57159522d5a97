//! Does through the port what broken firmware would, to see each invariant fire.

use std::cell::RefCell;

use sidetwin_bilateral::{Direction, Drive, Port as _};
use sidetwin_sim_core::Signal;

use super::*;
use crate::scenario::ron_options;
use crate::systems::bilateral::file::File;
use crate::systems::bilateral::step::Step;
use crate::{Catalog, Invariant, RunOptions, Setup, Source, System};

type Deed = fn(&mut Handler<'_, '_>);

thread_local! {
    static DEEDS: RefCell<Vec<Deed>> = RefCell::default();
}

struct Rogue(Pair);

#[derive(Debug, serde::Serialize, serde::Deserialize)]
enum RogueStep {
    /// The deed at this position of [`DEEDS`].
    Do(usize),
}

fn build() -> Build {
    ron_options().from_str::<File>("()").unwrap().units().unwrap()
}

impl System for Rogue {
    const NAME: &'static str = "Rogue";
    type Settings = ();
    type Step = RogueStep;

    fn signals((): &()) -> Vec<Signal> {
        Pair::signals(&build())
    }

    fn invariants((): &()) -> Vec<Invariant> {
        Pair::invariants(&build())
    }

    fn start((): &(), context: &mut Context<'_>) -> Self {
        Self(Pair::start(&build(), context))
    }

    fn step(&mut self, &RogueStep::Do(deed): &RogueStep, context: &mut Context<'_>) {
        self.0.handle(context, DEEDS.with_borrow(|deeds| deeds[deed]));
    }

    fn deadline(&self) -> Instant {
        self.0.deadline()
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        self.0.advance(context);
    }
}

/// The invariants that break when the deeds are done at these times, in ms. Unit 0 serves, and
/// drives from about 438 to 563 ms of each second.
fn broken(deeds: &[(u64, Deed)]) -> Vec<String> {
    broken_with(r#"duration: "9s""#, deeds)
}

fn broken_with(fields: &str, deeds: &[(u64, Deed)]) -> Vec<String> {
    DEEDS.set(deeds.iter().map(|&(_, deed)| deed).collect());
    let steps: Vec<_> = (0..)
        .zip(deeds)
        .map(|(index, (at_ms, _))| (format!("{at_ms}ms"), RogueStep::Do(index)))
        .collect();
    let source = Source::inline("rogue", &format!("Rogue({fields}, steps: {steps:?})"));
    let scenario = Catalog::of::<Rogue>().load(&source, &Setup::default()).unwrap();
    let run = scenario.run(RunOptions { only: Some(0), ..RunOptions::default() }, None);
    run.failures().map(|(_, failure)| run.check(failure).name.clone()).collect()
}

fn drive(handler: &mut Handler<'_, '_>, unit: usize, direction: Direction, compare: u16) {
    handler.call(unit, |_, now_us, port| {
        port.drive(Drive { direction, compare, until_us: now_us + 20_000 });
    });
}

#[test]
fn the_motors_invariants_fire() {
    use Direction::*;
    assert_eq!(broken(&[(2700, |handler| drive(handler, 0, Reverse, 818))]), [""; 0]);
    assert_eq!(broken(&[(2700, |handler| drive(handler, 0, Reverse, 819))]), ["pwm-limit"]);
    assert_eq!(broken(&[(2500, |handler| drive(handler, 0, Reverse, 500))]), ["dead-time"]);
    assert_eq!(broken(&[(2500, |handler| drive(handler, 1, Reverse, 500))]), ["no-overlap"]);
}

#[test]
fn a_pulse_after_an_emergency_stop_fires() {
    let hold: Deed = |handler| handler.apply_step(0, &Step::Hold(0, Duration::from_secs(7)));
    let pulse: Deed = |handler| drive(handler, 0, Direction::Forward, 500);
    assert_eq!(broken(&[(1200, hold), (6229, pulse)]), [""; 0]);
    assert_eq!(broken(&[(1200, hold), (6231, pulse)]), ["emergency-stop"]);
}

#[test]
fn a_client_that_sends_a_beacon_fires() {
    let beacon: Deed =
        |handler| handler.call(1, |_, _, port| port.send(address(0), &[0x52, 0x0E, 0x01]));
    assert_eq!(broken(&[(2000, beacon)]), ["one-server"]);
}

#[test]
fn obeying_a_stranger_fires() {
    // This firmware is told that the stranger's connection is secure, which it is not.
    let trust: Deed = |handler| {
        handler.call(0, |firmware, now_us, port| {
            firmware.on_secured(now_us, address(STRANGER), Some(KEYS[1]), port)
        });
    };
    let writes: [Deed; 2] = [
        |handler| handler.apply_step(0, &Step::StrangerSend(0, "12010100".into())),
        |handler| handler.apply_step(0, &Step::StrangerSend(0, "5204020a".into())),
    ];
    for write in writes {
        assert_eq!(broken(&[(2000, write)]), [""; 0]);
        let trusting = (2000..2300).map(|at_ms| (at_ms, trust));
        assert_eq!(broken(&trusting.chain([(2000, write)]).collect::<Vec<_>>()), ["bonded-only"]);
    }
}

const STRICT_MINUTE: &str = r#"duration: "1m", strict: true"#;
const HOLD: Deed = |handler| handler.apply_step(0, &Step::Hold(0, Duration::from_millis(5100)));
const HANG: Deed = |handler| handler.apply_step(0, &Step::Hang(0, Duration::from_secs(3)));
const LINK_DOWN: Deed = |handler| handler.apply_step(0, &Step::LinkDown);
const LINK_UP: Deed = |handler| handler.apply_step(0, &Step::LinkUp);
/// The hang of firmware that keeps nothing in retained memory.
const FORGET_AND_HANG: Deed = |handler| {
    handler.call(0, |_, _, port| port.retain(0));
    HANG(handler);
};

#[test]
fn sleeping_before_the_peer_has_the_stop_fires() {
    let sleep: Deed = |handler| handler.call(0, |_, _, port| port.sleep());
    let outage = [(1000, HOLD), (5900, LINK_DOWN), (6500, LINK_UP)];
    assert_eq!(broken_with(STRICT_MINUTE, &outage), [""; 0]);
    let hasty = [outage[0], outage[1], (6300, sleep), outage[2]];
    assert_eq!(broken_with(STRICT_MINUTE, &hasty), ["stop-reaches-peer"]);
}

#[test]
fn a_stop_that_a_reset_undoes_fires() {
    assert_eq!(broken_with(STRICT_MINUTE, &[(1000, HOLD), (6250, HANG)]), ["watchdog-fed"]);
    let broken = broken_with(STRICT_MINUTE, &[(1000, HOLD), (6250, FORGET_AND_HANG)]);
    assert_eq!(broken, ["watchdog-fed", "stays-stopped"]);
}

#[test]
fn a_session_that_a_reset_begins_anew_fires() {
    let fields = r#"duration: "22m", strict: true"#;
    let both_hang: Deed = |handler| {
        handler.call(1, |_, _, port| port.retain(0));
        handler.apply_step(0, &Step::Hang(1, Duration::from_secs(3)));
    };
    assert_eq!(broken_with(fields, &[(60_000, HANG), (60_000, both_hang)]), ["watchdog-fed"]);
    let broken = broken_with(fields, &[(60_000, FORGET_AND_HANG), (60_000, both_hang)]);
    assert_eq!(broken, ["watchdog-fed", "session-ends"]);
}

#[test]
fn a_client_that_never_drives_fires() {
    // Its pulses are cut short, so the firmware takes a free motor for stalled, and gives it up.
    let cut: Deed = |handler| handler.call(1, |_, _, port| port.coast());
    let cuts: Vec<_> = (1900..4200).map(|at_ms| (at_ms, cut)).collect();
    assert_eq!(broken_with(STRICT_MINUTE, &cuts), ["both-sides"]);
}
