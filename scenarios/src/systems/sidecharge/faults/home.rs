//! What people, thermostats and cars do.

use sidetwin_device_model::board::Variant;
use sidetwin_device_model::home::Contacts;
use sidetwin_sim_core::Duration;

use super::super::step::Step::{self, *};
use super::super::step::Switch;
use super::{BLINDS, Config, once};
use crate::{Dice, Faults};

const SHELL_LINES: [&str; 4] = ["app evse pause", "app evse allow", "sid send", "sid ota report"];
/// These must change nothing, so a run loses nothing by typing them all.
const IDLE_SHELL_LINES: [&str; 7] = [
    "app selftest",
    "app evse status",
    "app hvac status",
    "app evse",
    "app hvac",
    "app evse unknown",
    "app unknown word",
];

pub(super) fn add(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    // A WisBlock has no wire for a heat call, so no firmware could serve one.
    let is_wisblock = config.design.variant == Variant::WisBlock;
    let heat_call = move |dice: &Dice<'_>| -> fn(bool) -> Step {
        if is_wisblock || dice.field("board") == Some("WisBlock") { CoolCall } else { HeatCall }
    };
    of_car(faults, config)
        .everyday("plug-in", |_| once(PlugIn))
        .everyday("unplug", |dice| dice.lasting(Unplug, PlugIn, 1800))
        .everyday("cool-call", |dice| dice.lasting(CoolCall(true), CoolCall(false), 1800))
        .everyday("heat-call", move |dice| {
            let call = heat_call(dice);
            dice.lasting(call(true), call(false), 1800)
        })
        .everyday("long-call", move |dice| {
            let call = heat_call(dice);
            once(dice.choose([CoolCall(true), call(true)]))
        })
        .everyday("press", |_| once(Press))
        .everyday("carbon", |dice| dice.lasting(Moer(90), Moer(30), 1800))
        // Fifty snapshots, five minutes apart, fill the deployed app's buffer in four hours. Only
        // a healed home is held to the budget for uplinks.
        .fault("long-idle", |dice| {
            let idle = Duration::from_mins((270 + dice.up_to(60)).into());
            let change = dice.choose([PlugIn, Press, CoolCall(true)]);
            [(Duration::from_hours(3), Heal), (idle, change)].into_iter().collect()
        })
        .fault("hold", |dice| once(Hold(dice.spread(6))))
        .fault("self-test", |_| (0..5).map(|n| (Duration::from_millis(n * 900), Press)).collect())
        .fault("shell", |dice| once(Shell(dice.pick(&SHELL_LINES).to_owned())))
        .everyday("idle-shell", |_| {
            let typed = |(n, line): (u64, &str)| (Duration::from_secs(n), Shell(line.to_owned()));
            (0..).zip(IDLE_SHELL_LINES).map(typed).collect()
        })
        .fault("simulated-pilot", |dice| {
            once(Shell(format!("app evse {}", dice.pick(&["a", "b", "c", "d", "e", "f"]))))
        })
        .defeats(BLINDS)
}

fn of_car(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    // More than the circuit was sized for could trip the breaker without the compressor.
    let most_amps = config.plan.loads.car_amps;
    faults
        // Left alone, a car would need hours. Charge Now must end when it is full.
        .fault("car-full", |dice| match dice.below(2) {
            0 => once(CarBattery(100)),
            _ => once(Press).then(dice.spread(1200), CarBattery(100)),
        })
        .fault("car-sleeps", |_| once(CarSleeps))
        .fault("car-pause", |dice| once(CarPause(dice.spread(600))))
        .fault("car-amps", move |dice| once(CarAmps(most_amps.min(dice.pick(&[0.0, 1.0, 12.0])))))
        .fault("contactor-welded", |_| once(RelayStuck(Switch::Contactor, Contacts::Passing)))
        // The car cannot be stopped, so the wiring keeps the compressor off while it has power.
        .defeats(&["ac-priority", "breaker-holds"])
        .fault("contactor-open", |_| once(RelayStuck(Switch::Contactor, Contacts::Blocking)))
}
