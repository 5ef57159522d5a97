//! Does through the port what broken firmware would, to see each invariant fire.

use std::sync::Arc;

use sidetwin_bilateral::{Direction, Drive, Port as _};
use sidetwin_sim_core::Watchlist;

use super::*;
use crate::bilateral::{File, invariants, signals};
use crate::scenario::ron_options;

type Deed = fn(&mut Visit<'_, '_>);

#[derive(Component)]
struct Rogue(Pair);

impl Solo for Rogue {
    type Step = Deed;

    fn handle<'a>(&'a mut self, now: Instant, call: Call<'_, Deed>, probe: Probe<'a>) {
        let Call::Step(deed) = call else { return self.0.handle(now, Call::Wake, probe) };
        let mut visit = Visit { pair: &mut self.0, probe, now };
        UNITS.into_iter().for_each(|unit| visit.advance_board(unit));
        deed(&mut visit);
        visit.observe();
    }

    fn deadline(&self) -> Instant {
        self.0.deadline()
    }
}

/// The invariants that break when the deeds are done at these times, in ms. Unit 0 serves, and
/// drives from about 438 to 563 ms of each second.
fn broken(deeds: &[(u64, Deed)]) -> Vec<String> {
    let file: File = ron_options().from_str(r#"Bilateral(duration: "9s")"#).unwrap();
    let watchlist = Arc::new(Watchlist::new(signals::all(), invariants::all()));
    let steps = deeds.iter().map(|&(at_ms, deed)| (Duration::from_millis(at_ms).into(), deed));
    let rogue = Rogue(Pair::new(file.units().unwrap(), 1, false, false));
    let mut simulation = crate::solo::start(rogue, &steps.collect(), &watchlist);
    simulation.run_until(Duration::from_secs(9).into(), None);
    let failures = simulation.finish(None).subjects.remove(0).failures;
    failures.iter().map(|failure| watchlist.checks()[failure.check].name.clone()).collect()
}

fn drive(visit: &mut Visit<'_, '_>, unit: usize, direction: Direction, compare: u16) {
    visit.call(unit, |_, now_us, port| {
        port.drive(Drive { direction, compare, until_us: now_us + 20_000 });
    });
}

#[test]
fn the_motors_invariants_fire() {
    use Direction::*;
    assert_eq!(broken(&[(2700, |visit| drive(visit, 0, Reverse, 818))]), [""; 0]);
    assert_eq!(broken(&[(2700, |visit| drive(visit, 0, Reverse, 819))]), ["pwm-limit"]);
    assert_eq!(broken(&[(2500, |visit| drive(visit, 0, Reverse, 500))]), ["dead-time"]);
    assert_eq!(broken(&[(2500, |visit| drive(visit, 1, Reverse, 500))]), ["no-overlap"]);
}

#[test]
fn a_pulse_after_an_emergency_stop_fires() {
    let hold: Deed = |visit| visit.obey(&Step::Hold(0, Duration::from_secs(7)));
    let pulse: Deed = |visit| drive(visit, 0, Direction::Forward, 500);
    assert_eq!(broken(&[(1200, hold), (6229, pulse)]), [""; 0]);
    assert_eq!(broken(&[(1200, hold), (6231, pulse)]), ["emergency-stop"]);
}

#[test]
fn a_client_that_sends_a_beacon_fires() {
    let beacon: Deed =
        |visit| visit.call(1, |_, _, port| port.send(address(0), &[0x52, 0x0E, 0x01]));
    assert_eq!(broken(&[(2000, beacon)]), ["one-server"]);
}

#[test]
fn obeying_a_stranger_fires() {
    // This firmware is told that the stranger's connection is secure, which it is not.
    let trust: Deed = |visit| {
        visit.call(0, |firmware, now_us, port| {
            firmware.on_secured(now_us, address(STRANGER), Some(KEYS[1]), port)
        });
    };
    let writes: [Deed; 2] = [
        |visit| visit.obey(&Step::StrangerSend(0, "12010100".into())),
        |visit| visit.obey(&Step::StrangerSend(0, "5204020a".into())),
    ];
    for write in writes {
        assert_eq!(broken(&[(2000, write)]), [""; 0]);
        let trusting = (2000..2300).map(|at_ms| (at_ms, trust));
        assert_eq!(broken(&trusting.chain([(2000, write)]).collect::<Vec<_>>()), ["bonded-only"]);
    }
}
