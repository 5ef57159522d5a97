//! How a healthy board differs from an ideal one.

use sidetwin_sim_core::{Chance, Instant};

use super::Board;

/// What a board has for all of its life. No repair ends these.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Imperfections {
    /// The least deviation of the Gaussian noise on both ADC channels.
    pub adc_noise_mv: u16,
    /// How fast the crystal runs, or how slow if negative.
    pub drift_ppm: i32,
    /// The chance that a callback of the Sidewalk or shell thread is held back, so that it may
    /// [overlap](super::Overlap) another.
    pub overlap: Chance,
}

impl Board {
    /// Gives a new board these imperfections.
    pub fn with_imperfections(mut self, imperfections: Imperfections) -> Self {
        self.imperfections = imperfections;
        self.peripherals.defects.noise_mv = imperfections.adc_noise_mv;
        self.crystal.set_drift(Instant::ZERO, imperfections.drift_ppm);
        self
    }
}
