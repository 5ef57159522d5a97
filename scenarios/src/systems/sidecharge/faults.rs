//! What `explore` may do to a SideCharge home.

use sidetwin_cloud_model::Faults as Aws;
use sidetwin_device_model::board::{Channel, Pin};
use sidetwin_device_model::flash::Moment;
use sidetwin_device_model::home::Contacts;
use sidetwin_platform::image::HEADER_BYTES;
use sidetwin_platform::layout::{APP, STAGING};
use sidetwin_protocol::command::Command as Order;
use sidetwin_sim_core::{Chance, Duration, Instant, Stream};

use super::config::Config;
use super::images::{Release, Signature};
use super::invariants::SETTLE;
use super::message::Message;
use super::signals::Id;
use super::step::Step::{self, *};
use super::step::Switch;
use crate::{Dice, Faults};

type Incident = crate::Incident<Step>;

/// With a wrong idea of the thermostat, the button or the plug, a device cannot serve a call.
const BLINDS: &[&str] = &["ac-priority"];
/// The smallest stand-in has three chunks.
const MOST_CHANGED_CHUNKS: u32 = 3;
const CHANNELS: [Channel; 2] = [Channel::Pilot, Channel::Clamp];
const MALFORMED: [&str; 9] =
    ["10", "1000", "1002ffff", "30ffff", "2001", "2002", "2002ffff00", "20ff", "ff"];
const SHELL_LINES: [&str; 6] = [
    "app evse pause",
    "app evse allow",
    "app selftest",
    "sid send",
    "sid ota report",
    "app evse status",
];

fn once(step: Step) -> Incident {
    Incident::once(step)
}

pub(super) fn all(config: &Config) -> Faults<Step> {
    let recovery = config.recovery();
    let faults = of_hardware(of_link_and_cloud(of_operator(of_daily_life(config), config)));
    of_flash_rot(of_car(faults, config), config)
        .fields(draw_fields)
        .heal(Heal)
        .recovery_time(config.longest_update() + SETTLE)
        .settled_when(move |checkpoint| recovery.is_settled(checkpoint))
        .keep_fields(&["limits"])
        .power_cuts(Id::FlashOperations, Id::Boots, cut)
}

/// Most homes keep the usual loads. A car that takes more than J1772's 3 s to stop would break
/// `ac-priority` under any firmware, so none is drawn.
fn draw_fields(stream: &mut Stream) -> Vec<(&'static str, String)> {
    let choices =
        [r#"car_stop_time: "3s""#, r#"compressor_delay: "5m""#, "heating: Furnace"].into_iter();
    let drawn: Vec<&str> = choices.filter(|_| stream.happens(Chance::new(0.15))).collect();
    if drawn.is_empty() { Vec::new() } else { vec![("loads", format!("({})", drawn.join(", ")))] }
}

fn of_car(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    // More than the circuit was sized for could trip the breaker without the compressor.
    let most_amps = config.plan.loads.car_amps;
    faults
        .fault("car-sleeps", |_| once(CarSleeps))
        .fault("car-pause", |dice| once(CarPause(dice.spread(600))))
        .fault("car-amps", move |dice| once(CarAmps(most_amps.min(dice.pick(&[0.0, 1.0, 12.0])))))
        .fault("contactor-welded", |_| once(RelayStuck(Switch::Contactor, Contacts::Passing)))
        // The car cannot be stopped, so the wiring keeps the compressor off while it has power.
        .defeats(&["ac-priority", "breaker-holds"])
        .fault("contactor-open", |_| once(RelayStuck(Switch::Contactor, Contacts::Blocking)))
}

/// A real image with a flipped bit may do anything at all, so only a stand-in's code rots.
fn of_flash_rot(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let is_stand_in = config.images.emulator_bytes() == 0;
    let size_bytes = config.installed.bytes.len().max(HEADER_BYTES + 1) as u32;
    faults
        .fault("flash-rot", move |dice| {
            let area = if is_stand_in && dice.below(2) == 0 { APP } else { STAGING };
            once(FlipBit(area.start + size_bytes - dice.up_to(size_bytes - HEADER_BYTES as u32)))
        })
        .defeats(&["app-intact"])
}

fn of_daily_life(config: &Config) -> Faults<Step> {
    let (key, start_s) = (config.command_key, config.epoch_s(Instant::ZERO));
    let send = move |order: Order| once(Downlink(hex::encode(order.encode(key.as_ref()))));
    Faults::new()
        .everyday("plug-in", |_| once(PlugIn))
        .everyday("unplug", |dice| dice.lasting(Unplug, PlugIn, 1800))
        .everyday("cool-call", |dice| dice.lasting(CoolCall(true), CoolCall(false), 1800))
        .everyday("heat-call", |dice| dice.lasting(HeatCall(true), HeatCall(false), 1800))
        .everyday("long-call", |dice| once(dice.choose([CoolCall(true), HeatCall(true)])))
        .everyday("press", |_| once(Press))
        .everyday("pause", move |dice| {
            send(Order::Pause { duration_min: dice.pick(&[0, 1, 5, 20]) })
        })
        .everyday("allow", move |_| send(Order::Allow))
        .everyday("carbon", |dice| dice.lasting(Moer(90), Moer(30), 1800))
        .everyday("deploy", |dice| delta(dice, None, None))
        .unless(too_large(config, Some(MOST_CHANGED_CHUNKS), None))
        .fault("window", move |dice| {
            let now_s = start_s + dice.at().elapsed().as_secs() as u32;
            let start_s = now_s.saturating_sub(60) + dice.up_to(600);
            send(Order::Window { start_s, end_s: start_s + dice.up_to(1800) })
        })
        .fault("diagnostics", move |_| send(Order::Diagnostics))
        .fault("malformed-downlink", |dice| once(Downlink(dice.pick(&MALFORMED).to_owned())))
        .fault("hold", |dice| once(Hold(dice.spread(6))))
        .fault("self-test", |_| (0..5).map(|n| (Duration::from_millis(n * 900), Press)).collect())
        .fault("shell", |dice| once(Shell(dice.pick(&SHELL_LINES).to_owned())))
        .fault("simulated-pilot", |dice| {
            once(Shell(format!("app evse {}", dice.pick(&["a", "b", "c", "d", "e", "f"]))))
        })
        .defeats(BLINDS)
}

fn of_operator(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let most = Some(MOST_CHANGED_CHUNKS);
    faults
        .fault("full-deploy", |dice| deploy(1 + dice.up_to(4), None, None, None))
        .unless(too_large(config, None, None))
        .fault("signed-deploy", |dice| delta(dice, Some(Signature::Valid), None))
        .unless(too_large(config, most, Some(Signature::Valid)))
        .fault("forged-deploy", |dice| delta(dice, Some(Signature::Forged), None))
        .unless(too_large(config, most, Some(Signature::Forged)))
        .fault("wrong-abi-deploy", |dice| delta(dice, None, Some(9)))
        .unless(too_large(config, most, None))
        .fault("abort", |dice| once(dice.choose([Abort, ClearSession])))
        .fault("baseline", |dice| once(dice.choose([Baseline, WrongBaseline])))
        // Longer would trip the breaker, which is a known flaw of the hardware.
        .fault("power-off", |dice| dice.lasting(PowerOff, PowerOn, 30))
}

fn of_link_and_cloud(faults: Faults<Step>) -> Faults<Step> {
    let (chance, seconds) = (Chance::new, Duration::from_secs);
    let wait = move |dice: &mut Dice<'_>| seconds(dice.up_to(600).into());
    faults
        .fault("link-outage", |dice| dice.lasting(LinkDown, LinkUp, 1800))
        .fault("loss", move |dice| once(Loss(chance(dice.pick(&[0.2, 0.5, 0.8, 1.0])))))
        .fault("drop", |dice| once(Drop { message: message(dice), nth: nth(dice), count: None }))
        .evidence("link dropped")
        .fault("drops-in-a-row", |dice| {
            let count = Some(dice.pick(&[2, 5, 40]));
            once(Drop { message: message(dice), nth: nth(dice), count })
        })
        .evidence("link dropped")
        .fault("delay", move |dice| {
            once(Delay { by: wait(dice), message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link delayed")
        .fault("duplicate", |dice| {
            once(Duplicate { message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link duplicated")
        .fault("replay", move |dice| {
            once(Replay { after: wait(dice), message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link replayed")
        .fault("region-outage", |dice| dice.lasting(RegionDown, RegionUp, 1800))
        .fault("watttime-outage", |dice| dice.lasting(WattTimeDown, WattTimeUp, 1800))
        .fault("lambda-timeouts", move |_| {
            once(AwsFaults(Aws { timeouts: chance(0.3), ..Aws::default() }))
        })
        // After three time-outs, Lambda discards an uplink that the link has long confirmed.
        .defeats(&["history-kept"])
        .fault("lambda-races", move |_| {
            once(AwsFaults(Aws {
                duplicates: chance(0.5),
                stale_reads: chance(0.5),
                cold_starts: chance(0.3),
                run_time: seconds(2),
                ..Aws::default()
            }))
        })
        .fault("lambda-throttles", move |_| {
            once(AwsFaults(Aws {
                throttles: chance(0.6),
                timer_jitter: seconds(40),
                ..Aws::default()
            }))
        })
        .fault("late-s3-events", move |dice| {
            once(AwsFaults(Aws {
                s3_repeats: chance(1.0),
                s3_delay: dice.spread(300),
                ..Aws::default()
            }))
        })
}

fn of_hardware(faults: Faults<Step>) -> Faults<Step> {
    faults
        .fault("adc-noise", |dice| {
            let noise = AdcNoise(dice.pick(&[20, 150, 600]));
            dice.lasting(noise, AdcNoise(0), 120)
        })
        .defeats(BLINDS)
        .fault("adc-failure", |dice| once(AdcFail(dice.pick(&CHANNELS))))
        .defeats(BLINDS)
        .fault("adc-stuck", |dice| {
            once(AdcStuck(dice.pick(&CHANNELS), dice.up_to(36) as u16 * 100))
        })
        .defeats(BLINDS)
        .fault("adc-offset", |dice| {
            once(AdcOffset(dice.pick(&CHANNELS), dice.pick(&[-100, -20, 20, 100])))
        })
        .fault("input-ripple", |dice| once(InputRipple(dice.pick(&[Pin::Cool, Pin::Heat]))))
        .defeats(BLINDS)
        .fault("hang", |dice| {
            let off_at = dice.spread(1800);
            once(Hang).then(off_at, PowerOff).then(off_at + Duration::from_secs(1), PowerOn)
        })
        // The platform has no watchdog.
        .defeats(&["ac-priority"])
        .fault("pin-failure", |dice| {
            once(PinFail(dice.pick(&[Pin::Block, Pin::Cool, Pin::Heat, Pin::Button])))
        })
        .defeats(BLINDS)
        .fault("relay-stuck", |dice| {
            let relay = dice.pick(&[Switch::Pilot, Switch::Compressor]);
            once(RelayStuck(relay, dice.pick(&[Contacts::Passing, Contacts::Blocking])))
        })
        .defeats(&["ac-priority", "no-overlap", "breaker-holds"])
        .fault("chatter", |dice| once(Chatter { times: dice.up_to(30), every: dice.spread(6) }))
        .fault("wiggle", |dice| once(Wiggle { times: dice.up_to(10), every: dice.spread(3) }))
        .fault("clock-drift", |dice| once(ClockDrift(dice.pick(&[-100, 100]))))
        .fault("flash-errors", |dice| once(FlashErrors(dice.up_to(3))))
        .fault("cut-in-flash", |dice| {
            once(cut(dice.up_to(48), dice.pick(&[Moment::Before, Moment::Inside, Moment::After])))
        })
        .evidence("loses power")
        .fault("keys-lost", |dice| dice.lasting(ReflashPlatform, Provision, 1800))
}

/// Why the scenario's image cannot be deployed in this way, if it cannot.
fn too_large(config: &Config, chunks: Option<u32>, signature: Option<Signature>) -> Option<String> {
    let changed_chunks = chunks.map(|chunks| chunks as usize);
    let made = Default::default();
    let release = Release { version: 2, changed_chunks, file: None, signature, abi: None, made };
    let refusal = config.images.check(&release).err().map(|invalid| invalid.message);
    refusal.or_else(|| config.images.obstacle(&release))
}

fn deploy(
    version: u32,
    chunks: Option<u32>,
    signature: Option<Signature>,
    abi: Option<u32>,
) -> Incident {
    let (version, changed_chunks) = (Some(version as u8), chunks.map(|chunks| chunks as usize));
    once(Deploy { version, changed_chunks, file: None, signature, abi, stages: None })
}

fn delta(dice: &mut Dice<'_>, signature: Option<Signature>, abi: Option<u32>) -> Incident {
    deploy(1 + dice.up_to(4), Some(dice.up_to(MOST_CHANGED_CHUNKS)), signature, abi)
}

fn cut(operation: u32, moment: Moment) -> Step {
    CutPower { operation, moment, off_for: None }
}

fn message(dice: &mut Dice<'_>) -> Message {
    use Message::{Ack, Allow, Chunk, Complete, Pause, Start, Telemetry, TimeSync, Uplink, Window};
    let any_down = Message::Downlink;
    dice.pick(&[
        Uplink, any_down, Telemetry, Ack, Ack, Complete, Start, Chunk, Chunk, Pause, Allow, Window,
        TimeSync,
    ])
}

fn nth(dice: &mut Dice<'_>) -> Option<u32> {
    Some(dice.pick(&[1, 1, 2, 3]))
}
