//! The pairing system, as the engine sees it.

use sidetwin_pairing::NodeOptions;
use sidetwin_radio_model::espnow::EspNowSettings;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Instant, Signal, SignalId, Values};

use super::farm::{Farm, Handler};
use super::signals::{self, Id, OfNode};
use super::step::Step;
use super::{faults, invariants, live};
use crate::live::Inside;
use crate::systems::library;
use crate::{Context, Faults, Fleet, Invariant, Lane, Panel, Picture, Severity, Source, System};

/// A timeline shows this many nodes, besides those that a check reads.
const DRAWN_NODES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub nodes: usize,
    pub distance_m: f64,
    pub channel: u8,
    pub node_channel: u8,
    pub capacity: usize,
    pub auto_start: bool,
    pub node_options: NodeOptions,
    pub node_protocol: Option<u8>,
    pub site_id: u16,
    pub coordinator_id: u16,
}

/// The checked fields of a Pairing scenario.
pub(crate) struct Pairing {
    pub settings: Settings,
    pub link: EspNowSettings,
}

impl Farm {
    fn handler<'a>(&'a mut self, context: &'a mut Context<'_>) -> Handler<'a> {
        Handler { farm: self, now: context.now(), probe: context.reborrow() }
    }
}

impl System for Farm {
    const NAME: &'static str = "Pairing";
    const RECORDS_STEPS: bool = true;
    const POSITIONAL_STEPS: &'static [&'static str] = &["Drop"];
    const PANEL_FILES: &'static [(&'static str, &'static str)] = &[
        ("pairing.js", include_str!("panel/pairing.js")),
        ("pairing-network.js", include_str!("panel/pairing-network.js")),
        ("pairing.css", include_str!("panel/pairing.css")),
    ];
    type Settings = Pairing;
    type Step = Step;

    fn signals(pairing: &Pairing) -> Vec<Signal> {
        signals::all(pairing.settings.nodes)
    }

    fn start(Pairing { settings, link }: &Pairing, context: &mut Context<'_>) -> Self {
        let leds_watched =
            (0..settings.nodes).any(|node| context.is_published(OfNode::Led.id(node)));
        let mut farm =
            Farm::new(*settings, link, context.seed(), leds_watched, context.every_tick());
        // Booting takes no time and sends nothing, so a button held at the start counts.
        farm.handler(context).start();
        farm
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        let index = context.step_index().unwrap_or(usize::MAX);
        self.handler(context).apply_step(index, step);
    }

    fn deadline(&self) -> Instant {
        self.next_due()
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        self.handler(context).wake();
    }

    fn validate_step(pairing: &Pairing, step: &Step) -> Result<(), Invalid> {
        step.validate(pairing.settings.nodes)
    }

    fn invariants(_: &Pairing) -> Vec<Invariant> {
        invariants::all()
    }

    fn faults(pairing: &Pairing) -> Faults<Step> {
        faults::all(pairing.settings.nodes)
    }

    fn picture(Pairing { settings, .. }: &Pairing) -> Picture {
        let nodes = (0..settings.nodes.min(DRAWN_NODES)).map(|node| OfNode::State.id(node));
        let shared = [Id::Coordinator, Id::Discovered, Id::Bound, Id::Good, Id::BrokerUp]
            .map(SignalId::from);
        Picture {
            lanes: nodes.chain(shared).map(Lane::from).collect(),
            parties: settings.parties(),
        }
    }

    fn fleet(_: &Pairing) -> Fleet {
        Fleet::new("site", 1)
    }

    fn severity(values: &Values) -> Severity {
        Severity::new(0, values[Id::Failures], "{} bindings failed")
    }

    fn panel(_: &Pairing) -> Panel {
        Panel::default().shortcuts(live::SHORTCUTS)
    }

    fn inspect(&self, _: &Pairing, now: Instant) -> Inside {
        Inside { tables: Vec::new(), facts: live::facts(self, now) }
    }

    fn library() -> Vec<Source> {
        library::of(Self::NAME)
    }
}
