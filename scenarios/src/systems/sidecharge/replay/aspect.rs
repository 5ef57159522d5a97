//! What is compared between device and twin, and the words for it.

use sidetwin_protocol::telemetry::{Pilot, flag};

use super::home::{CURRENT_FROM_MA, Report};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aspect {
    Relay,
    Pilot,
    Current,
    Faults,
}

/// A value for each aspect, as its signal has it.
pub(super) type State = [u8; Aspect::ALL.len()];
/// The same, without the values that are not known.
pub(super) type Known = [Option<u8>; Aspect::ALL.len()];

pub(super) fn flag_names(flags: u8) -> Vec<&'static str> {
    (0..8).filter(|bit| flags >> bit & 1 == 1).map(|bit| flag::NAMES[bit]).collect()
}

fn pilot_name(code: u8) -> &'static str {
    Pilot::from_code(code).unwrap_or(Pilot::Unknown).name()
}

impl Aspect {
    /// A difference in one explains those after it.
    pub const ALL: [Self; 4] = [Self::Relay, Self::Pilot, Self::Current, Self::Faults];

    pub fn name(self) -> &'static str {
        ["relay", "pilot", "current", "faults"][self as usize]
    }

    /// The twin's signal.
    pub fn signal(self) -> &'static str {
        ["device.blocking", "ev.pilot", "ev.charging", "cloud.faults"][self as usize]
    }

    /// The device's value. `None` if the report's format lacks it.
    pub fn reported(self, report: &Report) -> Option<u8> {
        let telemetry = &report.telemetry;
        match self {
            Self::Relay => report.allows().map(|allows| u8::from(!allows)),
            // The twin's car never asks for ventilation.
            Self::Pilot if telemetry.pilot == Pilot::D => Some(Pilot::C as u8),
            Self::Pilot => Some(telemetry.pilot as u8),
            Self::Current => Some(u8::from(telemetry.current_ma > CURRENT_FROM_MA)),
            Self::Faults => Some(telemetry.flags & flag::FAULTS),
        }
    }

    /// What follows "the device" or "the twin" in a sentence.
    pub fn words(self, value: u8) -> String {
        match (self, value) {
            (Self::Relay, _) => format!("{} charging", self.label(value)),
            (Self::Pilot, _) => format!("sees state {}", pilot_name(value)),
            (Self::Current, 0) => "sees no current".to_owned(),
            (Self::Current, _) => "sees current".to_owned(),
            (Self::Faults, 0) => "has no fault".to_owned(),
            (Self::Faults, _) => format!("has {}", flag_names(value).join(" and ")),
        }
    }

    /// The value in a word or two, for a drawing.
    pub fn label(self, value: u8) -> String {
        match (self, value) {
            (Self::Relay, 0) => "allows".to_owned(),
            (Self::Relay, _) => "blocks".to_owned(),
            (Self::Pilot, _) => pilot_name(value).to_owned(),
            (Self::Current | Self::Faults, 0) => "none".to_owned(),
            (Self::Current, _) => "flows".to_owned(),
            (Self::Faults, _) => flag_names(value).join(", ").replace("fault_", ""),
        }
    }

    /// The condition that the twin's signal has this value.
    pub fn condition(self, value: u8) -> String {
        let signal = self.signal();
        match (self, value) {
            (Self::Relay | Self::Current, 0) => format!("!{signal}"),
            (Self::Relay | Self::Current, _) => signal.to_owned(),
            (Self::Pilot, _) => format!("{signal} == {}", pilot_name(value)),
            (Self::Faults, 0) => format!("{signal} == 0"),
            (Self::Faults, _) => format!("{signal} == {value:#04x}"),
        }
    }
}
