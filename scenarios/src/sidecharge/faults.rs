//! What `explore` may do to a SideCharge home.

use sidetwin_protocol::command::Command;
use sidetwin_sim_core::{Duration, Instant, Stream};

use super::invariants::SETTLE;
use super::twin::SideCharge;
use crate::explore::{Checkpoint, FaultKind, Faults, Incident, PowerCuts, everyday, fault, once};

/// With a wrong idea of the thermostat, the button or the plug, a device cannot serve a call.
const BLINDS: &[&str] = &["ac-priority"];
const MESSAGES: [&str; 13] = [
    "Uplink",
    "Downlink",
    "Telemetry",
    "Ack",
    "Ack",
    "Complete",
    "Start",
    "Chunk",
    "Chunk",
    "Pause",
    "Allow",
    "Window",
    "TimeSync",
];

/// The random choices of one incident.
struct Dice<'a> {
    stream: &'a mut Stream,
    twin: &'a SideCharge,
    at: Instant,
}

type Draw = fn(&mut Dice<'_>) -> Incident;

const fn defeating(name: &'static str, defeats: &'static [&'static str]) -> FaultKind {
    FaultKind { defeats, ..fault(name) }
}

const fn lurking(name: &'static str, evidence: &'static str) -> FaultKind {
    FaultKind { evidence: Some(evidence), ..fault(name) }
}

const KINDS: &[(FaultKind, Draw)] = &[
    (everyday("plug-in"), |_| once("PlugIn")),
    (everyday("unplug"), |dice| dice.spell("Unplug", "PlugIn", 1800)),
    (everyday("cool-call"), |dice| dice.spell("CoolCall(true)", "CoolCall(false)", 1800)),
    (everyday("heat-call"), |dice| dice.spell("HeatCall(true)", "HeatCall(false)", 1800)),
    (everyday("long-call"), |dice| once(dice.pick(&["CoolCall(true)", "HeatCall(true)"]))),
    (everyday("press"), |_| once("Press")),
    (everyday("pause"), |dice| {
        let duration_min = dice.pick(&[0, 1, 5, 20]);
        dice.downlink(Command::Pause { duration_min })
    }),
    (everyday("allow"), |dice| dice.downlink(Command::Allow)),
    (everyday("carbon"), |dice| dice.spell("Moer(90)", "Moer(30)", 1800)),
    (everyday("deploy"), |dice| dice.deploy("")),
    (fault("window"), |dice| {
        let start_s = dice.twin.epoch_s(dice.at).saturating_sub(60) + dice.up_to(600);
        let end_s = start_s + dice.up_to(1800);
        dice.downlink(Command::Window { start_s, end_s })
    }),
    (fault("diagnostics"), |dice| dice.downlink(Command::Diagnostics)),
    (fault("malformed-downlink"), |dice| {
        once(format!(
            "Downlink(\"{}\")",
            dice.pick(&[
                "10",
                "1000",
                "1002ffff",
                "30ffff",
                "2001",
                "2002",
                "2002ffff00",
                "20ff",
                "ff"
            ])
        ))
    }),
    (fault("hold"), |dice| once(format!("Hold(\"{}\")", dice.stream.spread(6)))),
    (fault("self-test"), |_| {
        (0..5).map(|n| (Duration::from_millis(n * 900), "Press".to_owned())).collect()
    }),
    (fault("shell"), |dice| {
        let lines = [
            "app evse pause",
            "app evse allow",
            "app selftest",
            "sid send",
            "sid ota report",
            "app evse status",
        ];
        once(format!("Shell(\"{}\")", dice.pick(&lines)))
    }),
    (defeating("simulated-pilot", BLINDS), |dice| {
        once(format!("Shell(\"app evse {}\")", dice.pick(&["a", "b", "c", "d", "e", "f"])))
    }),
    (fault("full-deploy"), |dice| once(format!("Deploy(version: {})", 1 + dice.up_to(4)))),
    (fault("signed-deploy"), |dice| dice.deploy(", signature: Valid")),
    (fault("forged-deploy"), |dice| dice.deploy(", signature: Forged")),
    (fault("wrong-abi-deploy"), |dice| dice.deploy(", abi: 9")),
    (fault("abort"), |dice| once(dice.pick(&["Abort", "ClearSession"]))),
    (fault("baseline"), |dice| once(dice.pick(&["Baseline", "WrongBaseline"]))),
    // Longer would trip the breaker, which is a known flaw of the hardware.
    (fault("power-off"), |dice| dice.spell("PowerOff", "PowerOn", 30)),
    (fault("link-outage"), |dice| dice.spell("LinkDown", "LinkUp", 1800)),
    (fault("loss"), |dice| once(format!("Loss({})", dice.pick(&[0.2, 0.5, 0.8, 1.0])))),
    (lurking("drop", "link dropped"), |dice| dice.tamper("Drop", None)),
    (lurking("delay", "link delayed"), |dice| dice.tamper("Delay", Some("by"))),
    (lurking("duplicate", "link duplicated"), |dice| dice.tamper("Duplicate", None)),
    (lurking("replay", "link replayed"), |dice| dice.tamper("Replay", Some("after"))),
    (fault("region-outage"), |dice| dice.spell("RegionDown", "RegionUp", 1800)),
    (fault("watttime-outage"), |dice| dice.spell("WattTimeDown", "WattTimeUp", 1800)),
    // After three time-outs, Lambda discards an uplink that the link has long confirmed.
    (defeating("lambda-timeouts", &["history-kept"]), |_| aws("timeouts: 0.3")),
    (fault("lambda-races"), |_| {
        aws(r#"duplicates: 0.5, stale_reads: 0.5, cold_starts: 0.3, run_time: "2s""#)
    }),
    (fault("lambda-throttles"), |_| aws(r#"throttles: 0.6, timer_jitter: "40s""#)),
    (fault("late-s3-events"), |dice| {
        aws(&format!("s3_repeats: 1, s3_delay: \"{}\"", dice.stream.spread(300)))
    }),
    (defeating("adc-noise", BLINDS), |dice| {
        let noise = format!("AdcNoise({})", dice.pick(&[20, 150, 600]));
        dice.spell(&noise, "AdcNoise(0)", 120)
    }),
    (defeating("adc-failure", BLINDS), |dice| {
        once(format!("AdcFail({})", dice.pick(&["Pilot", "Clamp"])))
    }),
    (defeating("adc-stuck", BLINDS), |dice| {
        once(format!("AdcStuck({}, {})", dice.pick(&["Pilot", "Clamp"]), dice.up_to(36) * 100))
    }),
    (defeating("pin-failure", BLINDS), |dice| {
        once(format!("PinFail({})", dice.pick(&["Block", "Cool", "Heat", "Button"])))
    }),
    (defeating("relay-stuck", &["ac-priority", "no-overlap", "breaker-holds"]), |dice| {
        once(format!(
            "RelayStuck({}, {})",
            dice.pick(&["Pilot", "Compressor"]),
            dice.pick(&["Passing", "Blocking"])
        ))
    }),
    (fault("chatter"), |dice| {
        once(format!("Chatter(times: {}, every: \"{}\")", dice.up_to(30), dice.stream.spread(6)))
    }),
    (fault("wiggle"), |dice| {
        once(format!("Wiggle(times: {}, every: \"{}\")", dice.up_to(10), dice.stream.spread(3)))
    }),
    (fault("clock-drift"), |dice| once(format!("ClockDrift({})", dice.pick(&[-100, 100])))),
    (fault("flash-errors"), |dice| once(format!("FlashErrors({})", dice.up_to(3)))),
    (lurking("cut-in-flash", "loses power"), |dice| {
        once(cut_step(dice.up_to(48), dice.pick(&["Before", "Inside", "After"])))
    }),
    (fault("keys-lost"), |dice| dice.spell("ReflashPlatform", "Provision", 1800)),
];

fn aws(fields: &str) -> Incident {
    once(format!("AwsFaults(({fields}))"))
}

fn cut_step(nth: u32, moment: &str) -> String {
    format!("CutPower(operation: {nth}, moment: {moment})")
}

impl Dice<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.stream.pick(choices)
    }

    /// From 1.
    fn up_to(&mut self, most: u32) -> u32 {
        1 + self.stream.below(most.into()) as u32
    }

    fn spell(&mut self, begin: &str, end: &str, most_s: u32) -> Incident {
        crate::explore::spell(self.stream, most_s, begin, end)
    }

    fn downlink(&self, command: Command) -> Incident {
        once(format!(
            "Downlink(\"{}\")",
            hex::encode(command.encode(self.twin.command_key.as_ref()))
        ))
    }

    fn deploy(&mut self, more: &str) -> Incident {
        // The smallest stand-in has three chunks.
        once(format!(
            "Deploy(version: {}, changed_chunks: {}{more})",
            1 + self.up_to(4),
            self.up_to(3)
        ))
    }

    fn tamper(&mut self, step: &str, time_field: Option<&str>) -> Incident {
        let time = time_field
            .map(|field| format!(", {field}: \"{}\"", Duration::from_secs(self.up_to(600).into())));
        once(format!(
            "{step}(message: {}, nth: {}{})",
            self.pick(&MESSAGES),
            self.pick(&[1, 1, 2, 3]),
            time.unwrap_or_default()
        ))
    }
}

impl Faults for SideCharge {
    fn kinds(&self) -> Vec<FaultKind> {
        KINDS.iter().map(|(kind, _)| *kind).collect()
    }

    fn draw(&self, kind: usize, at: Instant, stream: &mut Stream) -> Incident {
        KINDS[kind].1(&mut Dice { stream, twin: self, at })
    }

    fn healing(&self) -> (&'static str, Duration) {
        ("Heal", self.longest_update() + SETTLE)
    }

    fn is_settled(&self, checkpoint: &Checkpoint<'_>) -> bool {
        self.recovery().is_settled(checkpoint)
    }

    fn power_cuts(&self) -> Option<PowerCuts> {
        Some(PowerCuts { operations: "flash.operations", boots: "device.boots", step: cut_step })
    }
}
