//! What `explore` may do to the pairing system.

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::invariants::AGREE_WITHIN;
use super::twin::Pairing;
use crate::explore::{FaultKind, Faults, Incident, everyday, fault, once, spell};

/// An incident about this node.
type Draw = fn(&mut Stream, u64) -> Incident;

const FRAMES: [&str; 7] =
    ["Advertisement", "Offer", "Accept", "Confirm", "Reject", "Abort", "Telemetry"];
const GARBAGE: [&str; 4] = [
    r#""approve", "{""#,
    r#""approve", "{\"mac\": 5}""#,
    r#""permit_join", "[]""#,
    r#""unpair", "{\"tower_id\": -1}""#,
];

const KINDS: &[(FaultKind, Draw)] = &[
    (everyday("pair"), |_, node| pair(node)),
    (everyday("press"), |_, node| once(format!("PressPair({node})"))),
    (everyday("permit-join"), |stream, _| once(format!("PermitJoin(\"{}\")", stream.spread(400)))),
    (everyday("approve"), |_, node| once(format!("Approve({node})"))),
    (everyday("reject"), |_, node| once(format!("Reject({node})"))),
    (everyday("unpair"), |_, node| once(format!("Unpair({node})"))),
    // A handshake takes milliseconds, which no fault at a random time would hit.
    (everyday("pair-losing-frames"), |stream, node| {
        [drop_frames(stream), drop_frames(stream), pair(node)].concat()
    }),
    (everyday("pair-interrupted"), |stream, node| {
        let others = [
            format!("PowerOff({node})"),
            format!("FactoryReset({node})"),
            format!("Reject({node})"),
            format!("Unpair({node})"),
        ];
        let steps: Vec<&str> = others
            .iter()
            .map(String::as_str)
            .chain(["Cancel", "CloseJoin", "RestartCoordinator", "LinkDown"])
            .collect();
        let after_ms =
            if stream.below(2) == 0 { 20 + stream.below(6) } else { stream.below(11_000) };
        let interruption =
            (APPROVE_AFTER + Duration::from_millis(after_ms), stream.pick(&steps).to_owned());
        [drop_frames(stream), pair(node), vec![interruption]].concat()
    }),
    (fault("cancel"), |stream, _| once(stream.pick(&["Cancel", "CloseJoin"]))),
    (fault("factory-reset"), |_, node| once(format!("FactoryReset({node})"))),
    (fault("node-off"), |stream, node| {
        spell(stream, 600, format!("PowerOff({node})"), format!("PowerOn({node})"))
    }),
    (fault("coordinator-restart"), |_, _| once("RestartCoordinator")),
    (fault("coordinator-off"), |stream, _| spell(stream, 600, "CoordinatorOff", "CoordinatorOn")),
    (fault("link-outage"), |stream, _| spell(stream, 600, "LinkDown", "LinkUp")),
    (fault("broker-outage"), |stream, _| spell(stream, 600, "BrokerDown", "BrokerUp")),
    (fault("loss"), |stream, _| once(format!("Loss({})", stream.pick(&[0.3, 0.7, 0.9])))),
    (fault("jam"), |stream, _| once(format!("Jam(\"{}\")", stream.spread(30)))),
    (fault("drop"), |stream, _| drop_frames(stream)),
    (fault("move"), |stream, node| once(format!("Move({node}, {})", stream.pick(&[1, 40, 5000])))),
    (fault("node-save-errors"), |stream, node| {
        once(format!("SaveErrors({node}, {})", 1 + stream.below(3)))
    }),
    (fault("coordinator-save-errors"), |stream, _| {
        once(format!("CoordinatorSaveErrors({})", 1 + stream.below(3)))
    }),
    (fault("legacy-join"), |_, node| once(format!("LegacyJoin({node})"))),
    (fault("malformed-command"), |stream, _| once(format!("Publish({})", stream.pick(&GARBAGE)))),
];

const APPROVE_AFTER: Duration = Duration::from_secs(1);

fn pair(node: u64) -> Incident {
    let approve = (APPROVE_AFTER, format!("Approve({node})"));
    [once(format!("PressPair({node})")), once("PermitJoin(\"1m\")"), vec![approve]].concat()
}

fn drop_frames(stream: &mut Stream) -> Incident {
    once(format!("Drop({}, {})", stream.pick(&FRAMES), stream.pick(&[1, 2, 20])))
}

impl Faults for Pairing {
    fn kinds(&self) -> Vec<FaultKind> {
        KINDS.iter().map(|(kind, _)| *kind).collect()
    }

    fn draw(&self, kind: usize, _: Instant, stream: &mut Stream) -> Incident {
        let node = stream.below(self.settings.nodes as u64);
        KINDS[kind].1(stream, node)
    }

    fn healing(&self) -> (&'static str, Duration) {
        ("Heal", AGREE_WITHIN * 2)
    }
}
