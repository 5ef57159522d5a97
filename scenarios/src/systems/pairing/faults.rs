//! What `explore` may do to the pairing system.

use sidetwin_sim_core::{Chance, Duration};

use super::CHANNELS;
use super::invariants::{AGREE_WITHIN, MAX_LISTED};
use super::step::Message;
use super::step::Step::{self, *};
use crate::{Dice, Faults};

type Incident = crate::Incident<Step>;
/// Draws an incident about this node.
type Draw = fn(&mut Dice<'_>, usize) -> Incident;

const APPROVE_AFTER: Duration = Duration::from_secs(1);
const GARBAGE: [(&str, &str); 4] = [
    ("approve", "{"),
    ("approve", r#"{"mac": 5}"#),
    ("permit_join", "[]"),
    ("unpair", r#"{"tower_id": -1}"#),
];

const EVERYDAY: [(&str, Draw); 8] = [
    ("pair", |_, node| pair(node)),
    ("press", |_, node| Incident::once(PressPair(node))),
    ("permit-join", |dice, _| Incident::once(PermitJoin(dice.spread(400)))),
    ("approve", |_, node| Incident::once(Approve(node))),
    ("reject", |_, node| Incident::once(Reject(node))),
    ("unpair", |_, node| Incident::once(Unpair(node))),
    // A handshake takes milliseconds, which no fault at a random time would hit.
    ("pair-losing-frames", |dice, node| drop_frames(dice).and(drop_frames(dice)).and(pair(node))),
    ("pair-interrupted", |dice, node| {
        let after_ms = if dice.below(2) == 0 { 20 + dice.below(6) } else { dice.below(11_000) };
        let interruption = dice.choose([
            PowerOff(node),
            FactoryReset(node),
            Reject(node),
            Unpair(node),
            Cancel,
            CloseJoin,
            RestartCoordinator,
            LinkDown,
        ]);
        let after = APPROVE_AFTER + Duration::from_millis(after_ms);
        drop_frames(dice).and(pair(node)).then(after, interruption)
    }),
];

const FAULTS: [(&str, Draw); 17] = [
    ("cancel", |dice, _| Incident::once(dice.choose([Cancel, CloseJoin]))),
    ("factory-reset", |_, node| Incident::once(FactoryReset(node))),
    ("node-off", |dice, node| dice.lasting(PowerOff(node), PowerOn(node), 600)),
    ("coordinator-restart", |_, _| Incident::once(RestartCoordinator)),
    ("coordinator-off", |dice, _| dice.lasting(CoordinatorOff, CoordinatorOn, 600)),
    ("channel", |dice, _| Incident::once(any_channel(dice))),
    // It drops no frames, since `finds-coordinator` is judged only on a good link.
    ("channel-after-pairing", |dice, node| {
        let after = APPROVE_AFTER + Duration::from_millis(dice.below(3_000));
        pair(node).then(after, any_channel(dice))
    }),
    ("link-outage", |dice, _| dice.lasting(LinkDown, LinkUp, 600)),
    ("broker-outage", |dice, _| dice.lasting(BrokerDown, BrokerUp, 600)),
    ("loss", |dice, _| Incident::once(Loss(Chance::new(dice.pick(&[0.3, 0.7, 0.9]))))),
    ("jam", |dice, _| Incident::once(Jam(dice.spread(30)))),
    ("drop", |dice, _| drop_frames(dice)),
    ("move", |dice, node| Incident::once(Move(node, dice.pick(&[1.0, 40.0, 5000.0])))),
    ("node-save-errors", |dice, node| Incident::once(SaveErrors(node, dice.up_to(3)))),
    ("coordinator-save-errors", |dice, _| Incident::once(CoordinatorSaveErrors(dice.up_to(3)))),
    ("legacy-join", |_, node| Incident::once(LegacyJoin(node))),
    ("malformed-command", |dice, _| {
        let (topic, payload) = dice.pick(&GARBAGE);
        Incident::once(Publish(topic.to_owned(), payload.to_owned()))
    }),
];

fn pair(node: usize) -> Incident {
    Incident::once(PressPair(node))
        .then(Duration::ZERO, PermitJoin(Duration::from_mins(1)))
        .then(APPROVE_AFTER, Approve(node))
}

fn any_channel(dice: &mut Dice<'_>) -> Step {
    Channel(dice.up_to((*CHANNELS.end()).into()) as u8)
}

fn drop_frames(dice: &mut Dice<'_>) -> Incident {
    use Message::*;
    let frames = [Advertisement, Offer, Accept, Confirm, Message::Reject, Abort, Telemetry];
    let (message, count) = (dice.pick(&frames), dice.pick(&[None, Some(2), Some(20)]));
    Incident::once(Drop { message, nth: None, count })
}

pub(super) fn all(nodes: usize) -> Faults<Step> {
    let on_any_node = move |draw: Draw| {
        move |dice: &mut Dice<'_>| {
            let node = dice.below(nodes as u64) as usize;
            draw(dice, node)
        }
    };
    let mut faults = Faults::new().heal(Heal).recovery_time(AGREE_WITHIN * 2);
    if nodes == 1 {
        faults = faults.unbreakable("unique-ids", "there is only one node");
    }
    if nodes <= MAX_LISTED {
        faults =
            faults.unbreakable("table-bounded", format!("there are at most {MAX_LISTED} nodes"));
    }
    for (name, draw) in EVERYDAY {
        faults = faults.everyday(name, on_any_node(draw));
    }
    for (name, draw) in FAULTS {
        faults = faults.fault(name, on_any_node(draw));
    }
    faults
}
