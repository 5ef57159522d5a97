//! What `explore` may do to the bilateral system.

use sidetwin_bilateral::{CYCLE_MS, Characteristic, Command, DUTY_PERCENT, Message, Packet};
use sidetwin_sim_core::{Duration, Instant, Stream};

use super::twin::Bilateral;
use crate::explore::{FaultKind, Faults, Incident, everyday, fault, once, spell};

/// An incident about this unit.
type Draw = fn(&mut Stream, u64) -> Incident;

const HANG: FaultKind = FaultKind { defeats: &["watchdog-fed", "emergency-stop"], ..fault("hang") };

const KINDS: &[(FaultKind, Draw)] = &[
    (everyday("press"), |_, unit| once(format!("Press({unit})"))),
    (everyday("press-both"), |stream, unit| {
        spell(stream, 60, format!("Press({unit})"), format!("Press({})", 1 - unit))
    }),
    (everyday("set-timing"), |stream, unit| once(set_timing(stream, unit))),
    (everyday("set-anything"), |stream, unit| {
        once(format!("Write({unit}, {})", any_write(stream)))
    }),
    // A change of plan is over in a few connection events, which no fault at a random time would hit.
    (everyday("change-interrupted"), |stream, unit| {
        let change =
            if stream.below(2) == 0 { format!("Press({unit})") } else { set_timing(stream, unit) };
        let after = Duration::from_millis(200 + stream.below(400));
        let back = after + stream.spread(600);
        [once(change), vec![(after, "LinkDown".into()), (back, "LinkUp".into())]].concat()
    }),
    (everyday("reconnection-interrupted"), |stream, unit| {
        let up = stream.spread(100);
        let after = up + Duration::from_millis(stream.below(1200));
        let end = stream.pick(&["LinkDown", "LinkDown", &format!("PowerOff({unit})")]).to_owned();
        let steps = [(Duration::ZERO, "LinkDown".into()), (up, "LinkUp".into()), (after, end)];
        [steps.into(), vec![(after + stream.spread(600), "Heal".into())]].concat()
    }),
    (everyday("link-outage"), |stream, _| spell(stream, 1800, "LinkDown", "LinkUp")),
    (fault("link-lost"), |_, _| once("LinkDown")),
    (fault("loss"), |stream, _| once(format!("Loss({})", stream.pick(&[0.2, 0.5, 0.7, 0.9])))),
    (fault("latency"), |stream, _| once(format!("Latency(\"{}ms\")", stream.below(1100)))),
    (everyday("power-cycle"), |stream, unit| {
        spell(stream, 600, format!("PowerOff({unit})"), format!("PowerOn({unit})"))
    }),
    (fault("hold"), |stream, unit| {
        once(format!("Hold({unit}, \"{}ms\")", stream.pick(&[20, 1500, 3000, 4990, 5000, 6000])))
    }),
    (fault("stop-and-wake"), |stream, unit| {
        let wake = |stream: &mut Stream| Duration::from_secs(7) + stream.spread(100);
        let wakes = vec![(wake(stream), "Press(0)".into()), (wake(stream), "Press(1)".into())];
        [once(format!("Hold({unit}, \"6s\")")), wakes].concat()
    }),
    (fault("factory-reset"), |_, unit| {
        let steps = [(0, "PowerOff(n)"), (1, "PowerOn(n)"), (2, "Hold(n, \"11s\")")];
        let again = [(15, "Press(0)"), (16, "Press(1)"), (20, "Press(0)"), (21, "Press(1)")];
        let step = |(at_s, step): (u64, &str)| {
            (Duration::from_secs(at_s), step.replace("(n", &format!("({unit}")))
        };
        steps.into_iter().chain(again).map(step).collect()
    }),
    (fault("battery"), |stream, unit| {
        once(format!("Battery({unit}, {})", stream.pick(&[0, 17, 50, 100])))
    }),
    (fault("stall"), |stream, unit| {
        spell(stream, 60, format!("Stall({unit}, true)"), format!("Stall({unit}, false)"))
    }),
    (fault("sense-fault"), |_, unit| once(format!("SenseFault({unit}, true)"))),
    (HANG, |stream, unit| once(format!("Hang({unit}, \"{}\")", stream.spread(4)))),
    (fault("corrupt-store"), |_, unit| once(format!("CorruptStore({unit})"))),
    (fault("phone"), |stream, unit| {
        once(stream.pick(&["PhoneLeave", &format!("PhoneBond({unit})")]))
    }),
    (fault("stranger-write"), |stream, unit| {
        once(format!("StrangerWrite({unit}, {})", any_write(stream)))
    }),
    (fault("stranger-command"), |stream, unit| {
        let command = stream.pick(&[Command::Start, Command::Stop, Command::ModeChange]);
        let message = Message { command, sequence: 0, timestamp_ms: u32::MAX, data: u32::MAX };
        once(format!(
            "StrangerSend({unit}, \"{}\")",
            hex::encode(Packet::Message(message).encode())
        ))
    }),
];

/// The ends of a range are as likely as all the rest.
fn edgy(stream: &mut Stream, low: u64, high: u64) -> u64 {
    let inside = low + stream.below(high - low + 1);
    stream.pick(&[low, high, inside, inside])
}

fn any_cycle_ms(stream: &mut Stream) -> u64 {
    edgy(stream, (*CYCLE_MS.start()).into(), (*CYCLE_MS.end()).into())
}

fn any_duty_percent(stream: &mut Stream) -> u64 {
    edgy(stream, (*DUTY_PERCENT.start()).into(), (*DUTY_PERCENT.end()).into())
}

fn set_timing(stream: &mut Stream, unit: u64) -> String {
    match stream.below(2) {
        0 => format!("Write({unit}, CycleMs, {})", any_cycle_ms(stream)),
        _ => format!("Write({unit}, Duty, {})", any_duty_percent(stream)),
    }
}

fn any_write(stream: &mut Stream) -> String {
    let target = stream.pick(&Characteristic::ALL);
    let number = stream.pick(&[0, 1, 2, 4, 6, 30, 80, 81, 100, 255]);
    format!("{target:?}, {number}")
}

impl Faults for Bilateral {
    fn kinds(&self) -> Vec<FaultKind> {
        KINDS.iter().map(|(kind, _)| *kind).collect()
    }

    fn draw(&self, kind: usize, _: Instant, stream: &mut Stream) -> Incident {
        let unit = stream.below(2);
        KINDS[kind].1(stream, unit)
    }

    fn draw_fields(&self, stream: &mut Stream) -> Vec<(&'static str, String)> {
        let mut pair = |low, high, less| {
            let [first, second] = [(); 2].map(|()| edgy(stream, low, high) as i64 - less);
            format!("({first}, {second})")
        };
        vec![
            ("drift_ppm", pair(0, 20, 10)),
            ("batteries", pair(40, 100, 0)),
            ("cycle", format!("\"{}ms\"", any_cycle_ms(stream))),
            ("duty_percent", any_duty_percent(stream).to_string()),
            (
                "pattern",
                stream.pick(&["Fixed", "Fixed", "Alternating", "Alternating", "Unilateral"]).into(),
            ),
            ("session", format!("\"{}m\"", stream.pick(&[20, 20, 45, 90]))),
            ("jitter", format!("\"{}ms\"", stream.pick(&[0, 1, 5, 20]))),
        ]
    }

    fn healing(&self) -> (&'static str, Duration) {
        // Long enough for a scan late in a fallback.
        ("Heal", Duration::from_mins(6))
    }
}
