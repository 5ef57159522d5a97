//! What `explore` may do to the bilateral system.

use sidetwin_bilateral::{CYCLE_MS, Characteristic, Command, DUTY_PERCENT, Message, Packet};
use sidetwin_sim_core::{Chance, Duration, Stream};

use super::step::Step::{self, *};
use crate::{Dice, Faults, Flaw};

type Incident = crate::Incident<Step>;

/// Lets `draw` make an incident about either unit.
fn on_unit(draw: fn(&mut Dice<'_>, usize) -> Incident) -> impl Fn(&mut Dice<'_>) -> Incident {
    move |dice| {
        let unit = dice.below(2) as usize;
        draw(dice, unit)
    }
}

/// The same, for an incident of one step.
fn one_step(draw: fn(&mut Dice<'_>, usize) -> Step) -> impl Fn(&mut Dice<'_>) -> Incident {
    move |dice| {
        let unit = dice.below(2) as usize;
        Incident::once(draw(dice, unit))
    }
}

pub(super) fn all() -> Faults<Step> {
    Faults::new()
        .everyday("press", one_step(|_, unit| Press(unit)))
        .everyday(
            "press-both",
            on_unit(|dice, unit| dice.lasting(Press(unit), Press(1 - unit), 60)),
        )
        .everyday("set-timing", one_step(|dice, unit| set_timing(dice, unit)))
        .everyday("set-anything", one_step(|dice, unit| any_write(dice, unit, Write)))
        .everyday("change-interrupted", on_unit(change_interrupted))
        .everyday("reconnection-interrupted", on_unit(reconnection_interrupted))
        .everyday("link-outage", on_unit(|dice, _| dice.lasting(LinkDown, LinkUp, 1800)))
        .fault("link-lost", one_step(|_, _| LinkDown))
        .fault("loss", one_step(|dice, _| Loss(Chance::new(dice.pick(&[0.2, 0.5, 0.7, 0.9])))))
        .fault("latency", one_step(|dice, _| Latency(Duration::from_millis(dice.below(1100)))))
        .everyday(
            "power-cycle",
            on_unit(|dice, unit| dice.lasting(PowerOff(unit), PowerOn(unit), 600)),
        )
        .fault("hold", one_step(hold))
        .fault("stop-and-wake", on_unit(stop_and_wake))
        .fault("stop-interrupted", on_unit(stop_interrupted))
        .fault("hang-at-stop", on_unit(hang_at_stop))
        .defeats(&["watchdog-fed"])
        .fault("factory-reset", on_unit(|_, unit| factory_reset(unit)))
        .fault(
            "battery",
            one_step(|dice, unit| Battery(unit, dice.pick(&[0.0, 17.0, 50.0, 100.0]))),
        )
        .fault(
            "stall",
            on_unit(|dice, unit| dice.lasting(Stall(unit, true), Stall(unit, false), 60)),
        )
        .fault("sense-fault", one_step(|_, unit| SenseFault(unit, true)))
        .fault("hang", one_step(|dice, unit| Hang(unit, dice.spread(4))))
        .defeats(&["watchdog-fed"])
        .fault("corrupt-store", one_step(|_, unit| CorruptStore(unit)))
        .fault("phone", one_step(|dice, unit| dice.choose([PhoneLeave, PhoneBond(unit)])))
        .fault("stranger-write", one_step(|dice, unit| any_write(dice, unit, StrangerWrite)))
        .fault("stranger-command", one_step(stranger_command))
        .known(lone_start())
        .known(hung_pulse())
        .fields(draw_fields)
        .heal(Heal)
        // Long enough for a scan late in a fallback.
        .recovery_time(Duration::from_mins(6))
}

fn lone_start() -> Flaw {
    let remedy = "Bonded units that wake apart in an outage cannot know each other's turns. \
                  Set `lone_motor: false`.";
    Flaw::new("lone-start", remedy).breaks(&["bonded-apart"]).cured_by("lone_motor", "false")
}

/// What this flaw could hide is still judged: `stays-stopped` allows no new pulse.
fn hung_pulse() -> Flaw {
    let remedy = "Hung firmware cannot cut the pulse under way, which lasts up to 2 s. \
                  Keep pulses short, or add a stop that cuts the bridge in hardware.";
    Flaw::new("hung-pulse", remedy).breaks(&["emergency-stop"]).caused_by(&["hang", "hang-at-stop"])
}

/// An emergency stop by the button or the phone, which takes effect about 5 s into the incident.
fn stop(dice: &mut Dice<'_>, unit: usize) -> Incident {
    let hold = Hold(unit, Duration::from_millis(dice.pick(&[5100, 6000, 8000])));
    let order = Write(unit, Characteristic::Shutdown, 1);
    let step = dice.choose([(Duration::ZERO, hold), (Duration::from_millis(4800), order)]);
    Incident::from_iter([step])
}

/// A stop crosses the link in a few connection events, which no fault at a random time would hit.
fn stop_interrupted(dice: &mut Dice<'_>, unit: usize) -> Incident {
    let from = Duration::from_millis(4500 + dice.below(600));
    let length = Duration::from_millis(dice.pick(&[400, 600, 2000, 10_000, 34_000]));
    let latency = Latency(Duration::from_millis(dice.below(1100)));
    let outage = stop(dice, unit).then(from, LinkDown).then(from + length, LinkUp);
    match dice.below(4) {
        0 => stop(dice, unit).then(from, Loss(Chance::new(0.5))),
        1 => outage.then(from, latency),
        _ => outage,
    }
}

fn hang_at_stop(dice: &mut Dice<'_>, unit: usize) -> Incident {
    // The watchdog ends the longest of these.
    let length = Duration::from_millis(dice.pick(&[600, 1500, 3000, 3000]));
    let hang = Hang(dice.pick(&[unit, unit, 1 - unit]), length);
    stop(dice, unit).then(Duration::from_millis(2500 + dice.below(3500)), hang)
}

/// A change of plan is over in a few connection events, which no fault at a random time would hit.
fn change_interrupted(dice: &mut Dice<'_>, unit: usize) -> Incident {
    let change = if dice.below(2) == 0 { Press(unit) } else { set_timing(dice, unit) };
    let after = Duration::from_millis(200 + dice.below(400));
    Incident::once(change).then(after, LinkDown).then(after + dice.spread(600), LinkUp)
}

fn reconnection_interrupted(dice: &mut Dice<'_>, unit: usize) -> Incident {
    let up = dice.spread(100);
    let after = up + Duration::from_millis(dice.below(1200));
    Incident::once(LinkDown)
        .then(up, LinkUp)
        .then(after, dice.choose([LinkDown, LinkDown, PowerOff(unit)]))
        .then(after + dice.spread(600), Heal)
}

fn hold(dice: &mut Dice<'_>, unit: usize) -> Step {
    Hold(unit, Duration::from_millis(dice.pick(&[20, 1500, 3000, 4990, 5000, 6000])))
}

fn stop_and_wake(dice: &mut Dice<'_>, unit: usize) -> Incident {
    let asleep = Duration::from_secs(7);
    Incident::once(Hold(unit, Duration::from_secs(6)))
        .then(asleep + dice.spread(100), Press(0))
        .then(asleep + dice.spread(100), Press(1))
}

fn factory_reset(unit: usize) -> Incident {
    let reset = [(0, PowerOff(unit)), (1, PowerOn(unit)), (2, Hold(unit, Duration::from_secs(11)))];
    let again = [(15, Press(0)), (16, Press(1)), (20, Press(0)), (21, Press(1))];
    reset.into_iter().chain(again).map(|(at_s, step)| (Duration::from_secs(at_s), step)).collect()
}

fn stranger_command(dice: &mut Dice<'_>, unit: usize) -> Step {
    let command = dice.pick(&[Command::Start, Command::Stop, Command::ModeChange]);
    let message = Message { command, sequence: 0, timestamp_ms: u32::MAX, data: u32::MAX };
    StrangerSend(unit, hex::encode(Packet::Message(message).encode()))
}

/// The ends of a range are as likely as all the rest.
fn edgy(stream: &mut Stream, low: u64, high: u64) -> u32 {
    let inside = low + stream.below(high - low + 1);
    stream.pick(&[low, high, inside, inside]) as u32
}

fn any_cycle_ms(stream: &mut Stream) -> u32 {
    edgy(stream, (*CYCLE_MS.start()).into(), (*CYCLE_MS.end()).into())
}

fn any_duty_percent(stream: &mut Stream) -> u32 {
    edgy(stream, (*DUTY_PERCENT.start()).into(), (*DUTY_PERCENT.end()).into())
}

fn set_timing(stream: &mut Stream, unit: usize) -> Step {
    match stream.below(2) {
        0 => Write(unit, Characteristic::CycleMs, any_cycle_ms(stream)),
        _ => Write(unit, Characteristic::Duty, any_duty_percent(stream)),
    }
}

fn any_write(
    stream: &mut Stream,
    unit: usize,
    step: fn(usize, Characteristic, u32) -> Step,
) -> Step {
    step(
        unit,
        stream.pick(&Characteristic::ALL),
        stream.pick(&[0, 1, 2, 4, 6, 30, 80, 81, 100, 255]),
    )
}

fn draw_fields(stream: &mut Stream) -> Vec<(&'static str, String)> {
    let mut pair = |low, high, less| {
        let [first, second] = [(); 2].map(|()| i64::from(edgy(stream, low, high)) - less);
        format!("({first}, {second})")
    };
    let patterns = ["Fixed", "Fixed", "Alternating", "Alternating", "Unilateral"];
    vec![
        ("drift_ppm", pair(0, 20, 10)),
        ("batteries", pair(40, 100, 0)),
        ("cycle", format!("\"{}ms\"", any_cycle_ms(stream))),
        ("duty_percent", any_duty_percent(stream).to_string()),
        ("pattern", stream.pick(&patterns).into()),
        ("session", format!("\"{}m\"", stream.pick(&[20, 20, 45, 90]))),
        ("jitter", format!("\"{}ms\"", stream.pick(&[0, 1, 5, 20]))),
        ("link.latency", format!("\"{}ms\"", stream.pick(&[0, 0, 0, 0, 25, 75, 125, 300]))),
    ]
}
