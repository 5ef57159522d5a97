//! The pairing system on the kernel.

use std::ops::Range;
use std::sync::Arc;

use sidetwin_radio_model::espnow::EspNowSettings;
use sidetwin_sim_core::{Check, Instant, Probe, Signal, SignalId, Simulation, Values, Watchlist};

use super::farm::{Farm, Visit};
use super::invariants;
use super::signals::{self, Id, OfNode};
use super::step::Step;
use crate::RunOptions;
use crate::explore::Faults;
use crate::live::Live;
use crate::solo::{self, Call, Solo};
use crate::system::{Lane, Picture, Trouble, Twin};

/// A timeline shows this many nodes, besides those that a check reads.
const DRAWN_NODES: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub nodes: usize,
    pub distance_m: f64,
    pub channel: u8,
    pub node_channel: u8,
    pub capacity: usize,
    pub auto_start: bool,
    pub node_protocol: Option<u8>,
    pub site_id: u16,
    pub coordinator_id: u16,
}

/// A checked Pairing scenario.
pub(super) struct Pairing {
    pub settings: Settings,
    pub link: EspNowSettings,
    pub steps: Arc<[(Instant, Step)]>,
}

impl Twin for Pairing {
    fn signals(&self) -> Vec<Signal> {
        signals::all(self.settings.nodes)
    }

    fn invariants(&self) -> Vec<Check> {
        invariants::all()
    }

    fn subjects(&self) -> (&'static str, u32) {
        ("site", 1)
    }

    fn is_coupled(&self) -> bool {
        true
    }

    fn faults(&self) -> &dyn Faults {
        self
    }

    fn live(&self) -> &dyn Live {
        self
    }

    fn picture(&self) -> Picture {
        let nodes = (0..self.settings.nodes.min(DRAWN_NODES)).map(|node| OfNode::State.id(node));
        let shared = [Id::Coordinator, Id::Discovered, Id::Bound, Id::Good, Id::BrokerUp]
            .map(SignalId::from);
        Picture {
            lanes: nodes.chain(shared).map(|signal| Lane { signal, limit: None }).collect(),
            parties: self.settings.parties(),
        }
    }

    fn trouble(&self, values: &Values) -> Trouble {
        Trouble { gravity: 0, amount: values[Id::Failures], reason: "{} bindings failed" }
    }

    fn start(
        &self,
        _: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Simulation> {
        let leds_watched =
            (0..self.settings.nodes).any(|node| watchlist.is_published(OfNode::Led.id(node)));
        let farm = Farm::new(self.settings, &self.link, seed, leds_watched, options.every_tick);
        solo::start(farm, &self.steps, watchlist)
    }
}

impl Solo for Farm {
    type Step = Step;

    fn handle<'a>(&'a mut self, now: Instant, call: Call<'_, Step>, probe: Probe<'a>) {
        let mut visit = Visit { farm: self, probe, now };
        match call {
            // Booting takes no time and sends nothing, so a button held at the start counts.
            Call::Start => visit.start(),
            Call::Step(step) => visit.obey(step),
            Call::Wake => visit.wake(),
        }
    }

    fn deadline(&self) -> Instant {
        self.next_due()
    }
}
