//! The bilateral system on the kernel.

use std::ops::Range;
use std::sync::Arc;

use sidetwin_bilateral::{Config, Settings};
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::{Check, Duration, Instant, Signal, Simulation, Values, Watchlist};

use super::pair::Pair;
use super::signals::{self, Id, OfUnit};
use super::step::Step;
use super::{STATIONS, invariants};
use crate::explore::Faults;
use crate::live::Live;
use crate::system::{Lane, Picture, Trouble, Twin};
use crate::{RunOptions, solo};

/// How the two units are made and set.
#[derive(Clone, Copy)]
pub(super) struct Build {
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

/// A checked Bilateral scenario.
pub(super) struct Bilateral {
    pub build: Build,
    pub steps: Arc<[(Instant, Step)]>,
}

impl Twin for Bilateral {
    fn signals(&self) -> Vec<Signal> {
        signals::all()
    }

    fn invariants(&self) -> Vec<Check> {
        invariants::all()
    }

    fn subjects(&self) -> (&'static str, u32) {
        ("pair", 1)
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
        let of_units = [OfUnit::Motor, OfUnit::State, OfUnit::Role, OfUnit::PulseMs];
        let shared = [Id::LinkDown, Id::OverlapMs].map(Into::into);
        let signals = of_units.into_iter().flat_map(OfUnit::both).chain(shared);
        Picture {
            lanes: signals.map(|signal| Lane { signal, limit: None }).collect(),
            parties: STATIONS.map(str::to_owned).into(),
        }
    }

    fn trouble(&self, values: &Values) -> Trouble {
        Trouble { gravity: 0, amount: values[Id::Overlaps], reason: "{} overlaps" }
    }

    fn start(
        &self,
        _: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Simulation> {
        let mut lights = OfUnit::LIGHTS.into_iter().flat_map(OfUnit::both);
        let lights_watched = lights.any(|id| watchlist.is_published(id));
        let pair = Pair::new(self.build, seed, lights_watched, options.every_tick);
        solo::start(pair, &self.steps, watchlist)
    }
}
