//! The signals of the coordinator and its nodes. `docs/reference/pairing.md` says what each means.

use sidetwin_pairing::{CoordinatorState, Led, NodeState};
use sidetwin_sim_core::SignalKind::{Flag, Number, State};
use sidetwin_sim_core::{Signal, SignalId, SignalKind};

use crate::signals;

signals! {
    pub(super) enum Id {
        Coordinator "coordinator.state" State(&CoordinatorState::NAMES),
        Discovered "coordinator.discovered" Number,
        Bound "coordinator.bound" Number,
        Online "coordinator.online" Number,
        Boots "coordinator.boots" Number,
        Good "radio.good" Flag,
        Advertisements "radio.advertisements" Number,
        Lost "radio.lost" Number,
        BrokerUp "mqtt.up" Flag,
        Retained "mqtt.retained_state" State(&CoordinatorState::NAMES),
        Events "mqtt.events" Number,
        Updates "mqtt.updates" Number,
        Failures "mqtt.failures" Number,
        Refusals "mqtt.refusals" Number,
        Unapproved "audit.unapproved" Number,
        SharedIds "audit.shared_ids" Number,
        Disagreements "audit.disagreements" Number,
        Powered "coordinator.powered" Flag,
        Channel "coordinator.channel" Number,
        RetainedOnline "mqtt.retained_online" Flag,
        Listed "audit.listed" Number,
        Strays "audit.strays" Number,
        StaleStatus "audit.stale_status" Flag,
    }
}

/// The signals that each node has, in the order of [`OF_NODE`].
#[derive(Clone, Copy)]
pub(super) enum OfNode {
    State,
    Powered,
    TowerId,
    Led,
    Channel,
}

const OF_NODE: [(&str, SignalKind); 5] = [
    ("state", State(&NodeState::NAMES)),
    ("powered", Flag),
    ("tower_id", Number),
    ("led", State(&Led::NAMES)),
    ("channel", Number),
];

impl OfNode {
    pub fn id(self, node: usize) -> SignalId {
        SignalId((Id::COUNT + node * OF_NODE.len() + self as usize) as u16)
    }
}

pub(super) fn all(nodes: usize) -> Vec<Signal> {
    let headlines = ["coordinator.bound", "mqtt.failures", "radio.lost"];
    let shared = Id::signals()
        .into_iter()
        .map(|signal| Signal { headline: headlines.contains(&signal.name.as_str()), ..signal });
    // A blinking LED would keep an idle node busy.
    let of_node = |node| {
        OF_NODE.map(|(name, kind)| Signal {
            on_demand: name == "led",
            ..Signal::new(format!("node{node}.{name}"), kind)
        })
    };
    shared.chain((0..nodes).flat_map(of_node)).collect()
}
