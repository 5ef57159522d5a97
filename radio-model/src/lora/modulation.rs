//! How long a frame lasts, and how weak it may be.

use lora_modulation::{Bandwidth, BaseBandModulationParams, CodingRate, SpreadingFactor};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

/// A receiver locks on this many symbols at the end of the preamble (Bor et al. 2016).
const LOCK_SYMBOLS: u8 = 5;

/// LoRa parameters, with an explicit header and a CRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulation {
    /// The spreading factor, from 7 to 12.
    pub spreading_factor: u8,
    /// 125, 250 or 500.
    pub bandwidth_khz: u16,
    /// The denominator: 5 to 8 for 4/5 to 4/8.
    pub coding_rate: u8,
    /// Without the 4.25 symbols of the sync word.
    pub preamble_symbols: u8,
    /// Uses low data rate optimisation even where symbols are too short to need it.
    pub force_low_data_rate: bool,
}

impl Modulation {
    /// With the usual preamble of eight symbols.
    pub const fn new(spreading_factor: u8, bandwidth_khz: u16, coding_rate: u8) -> Self {
        Self {
            spreading_factor,
            bandwidth_khz,
            coding_rate,
            preamble_symbols: 8,
            force_low_data_rate: false,
        }
    }

    /// Refuses values that the model has no figures for. Other methods take them as the nearest
    /// that it has.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("spreading_factor", self.spreading_factor, 7..=12)?;
        if ![125, 250, 500].contains(&self.bandwidth_khz) {
            let khz = self.bandwidth_khz;
            let message = format!("`bandwidth_khz` must be 125, 250 or 500, but is {khz}");
            return Err(Invalid::new("bandwidth_khz", message));
        }
        require("coding_rate", self.coding_rate, 5..=8)?;
        require("preamble_symbols", self.preamble_symbols, 6..=u8::MAX)
    }

    /// The time on air of a frame with this many bytes after the header.
    pub fn airtime(&self, bytes: u8) -> Duration {
        let micros = self.baseband().time_on_air_us(Some(self.preamble_symbols), true, bytes);
        Duration::from_micros(micros.into())
    }

    /// The weakest signal that an SX1262 receives, with boosted gain. Its datasheet gives SF7 and
    /// SF12 at 125 and 500 kHz; the rest is interpolated.
    pub fn sensitivity_dbm(&self) -> f64 {
        let baseband = self.baseband();
        let (sf7_dbm, sf12_dbm) = match baseband.bw {
            Bandwidth::_125KHz => (-124.0, -137.0),
            Bandwidth::_250KHz => (-120.5, -133.0),
            _ => (-117.0, -129.0),
        };
        sf7_dbm + (sf12_dbm - sf7_dbm) * f64::from(baseband.sf.factor() - 7) / 5.0
    }

    /// The start of the preamble, which a receiver can do without.
    pub(super) fn spare_preamble(&self) -> Duration {
        let baseband = self.baseband();
        let symbol_us = (1_000_000 << baseband.sf.factor()) / u64::from(baseband.bw.hz());
        Duration::from_micros(symbol_us) * self.preamble_symbols.saturating_sub(LOCK_SYMBOLS).into()
    }

    fn baseband(&self) -> BaseBandModulationParams {
        let spreading_factor = match self.spreading_factor {
            ..=7 => SpreadingFactor::_7,
            8 => SpreadingFactor::_8,
            9 => SpreadingFactor::_9,
            10 => SpreadingFactor::_10,
            11 => SpreadingFactor::_11,
            12.. => SpreadingFactor::_12,
        };
        let bandwidth = match self.bandwidth_khz {
            ..188 => Bandwidth::_125KHz,
            188..375 => Bandwidth::_250KHz,
            375.. => Bandwidth::_500KHz,
        };
        let coding_rate = match self.coding_rate {
            ..=5 => CodingRate::_4_5,
            6 => CodingRate::_4_6,
            7 => CodingRate::_4_7,
            8.. => CodingRate::_4_8,
        };
        let mut baseband = BaseBandModulationParams::new(spreading_factor, bandwidth, coding_rate);
        baseband.ldro |= self.force_low_data_rate;
        baseband
    }
}
