//! The bilateral system, as the engine sees it.

use sidetwin_bilateral::{Config, Settings};
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Duration, Instant, Signal, Values};

use super::pair::Pair;
use super::signals::{self, Id, OfUnit};
use super::step::Step;
use super::{STATIONS, UNITS, faults, invariants, live};
use crate::live::Inside;
use crate::systems::library;
use crate::{
    Context, Faults, Fleet, Invariant, Lane, Panel, Picture, Severity, SignalNotes, Source, System,
};

/// How the two units are made and set.
#[derive(Clone, Copy)]
pub(crate) struct Build {
    pub configs: [Config; 2],
    pub settings: Settings,
    pub batteries: [f64; 2],
    pub bonded: bool,
    pub phone_bonded: bool,
    pub drift_ppm: [i32; 2],
    pub jitter: Duration,
    pub capacity_mah: u32,
    pub link: BleSettings,
}

impl System for Pair {
    const NAME: &'static str = "Bilateral";
    const RECORDS_STEPS: bool = true;
    const STARTER: Option<&'static str> = Some(include_str!("starter.ron"));
    const PANEL_FILES: &'static [(&'static str, &'static str)] = &[
        ("bilateral.js", include_str!("panel/bilateral.js")),
        ("bilateral.svg", include_str!("panel/bilateral.svg")),
    ];
    type Settings = Build;
    type Step = Step;

    fn signals(_: &Build) -> Vec<Signal> {
        signals::all()
    }

    fn start(build: &Build, context: &mut Context<'_>) -> Self {
        let mut lights = OfUnit::LIGHTS.into_iter().flat_map(OfUnit::both);
        let lights_watched = lights.any(|id| context.is_published(id));
        let mut pair = Pair::new(*build, context.seed(), lights_watched, context.every_tick());
        pair.handle(context, |handler| {
            UNITS.into_iter().for_each(|unit| handler.observe_firmware(unit));
        });
        pair
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        let index = context.step_index().unwrap_or(usize::MAX);
        self.handle(context, |handler| handler.apply_step(index, step));
    }

    fn deadline(&self) -> Instant {
        self.next_due()
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        self.handle(context, |handler| handler.wake());
    }

    fn validate_step(_: &Build, step: &Step) -> Result<(), Invalid> {
        step.validate()
    }

    fn signal_notes(build: &Build) -> SignalNotes {
        signals::notes(&build.configs)
    }

    fn invariants(_: &Build) -> Vec<Invariant> {
        invariants::all()
    }

    fn faults(_: &Build) -> Faults<Step> {
        faults::all()
    }

    fn picture(_: &Build) -> Picture {
        let of_units = [OfUnit::Motor, OfUnit::State, OfUnit::Role, OfUnit::PulseMs];
        let shared = [Id::LinkDown, Id::OverlapMs].map(Into::into);
        let signals = of_units.into_iter().flat_map(OfUnit::both).chain(shared);
        Picture {
            lanes: signals.map(Lane::from).collect(),
            parties: STATIONS.map(str::to_owned).into(),
        }
    }

    fn fleet(_: &Build) -> Fleet {
        Fleet::new("pair", 1)
    }

    fn severity(values: &Values) -> Severity {
        Severity::new(0, values[Id::Overlaps], "{} overlaps")
    }

    fn panel(_: &Build) -> Panel {
        Panel::default().shortcuts(live::SHORTCUTS)
    }

    fn inspect(&self, _: &Build, now: Instant) -> Inside {
        Inside { tables: Vec::new(), facts: live::facts(self, now) }
    }

    fn library() -> Vec<Source> {
        library::of(Self::NAME)
    }
}
