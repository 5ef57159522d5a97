//! The steps of a Bilateral scenario.

use serde::{Deserialize, Serialize};
use sidetwin_bilateral::Characteristic;
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

const MAX_PDU_BYTES: usize = 244;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Step {
    Press(usize),
    Hold(usize, Duration),
    PowerOff(usize),
    PowerOn(usize),
    Battery(usize, f64),
    Stall(usize, bool),
    SenseFault(usize, bool),
    Hang(usize, Duration),
    CorruptStore(usize),

    Read(usize, Characteristic),
    Write(usize, Characteristic, u32),
    PhoneSend(usize, String),
    PhoneBond(usize),
    PhoneLeave,
    StrangerWrite(usize, Characteristic, u32),
    StrangerSend(usize, String),

    LinkDown,
    LinkUp,
    Loss(Chance),
    Latency(Duration),
    Heal,
}

impl Step {
    fn unit(&self) -> Option<usize> {
        use Step::*;
        match *self {
            Press(unit) | Hold(unit, _) | PowerOff(unit) | PowerOn(unit) | Battery(unit, _) => {
                Some(unit)
            }
            Stall(unit, _) | SenseFault(unit, _) | Hang(unit, _) | CorruptStore(unit) => Some(unit),
            Read(unit, _) | Write(unit, ..) | PhoneSend(unit, _) | PhoneBond(unit) => Some(unit),
            StrangerWrite(unit, ..) | StrangerSend(unit, _) => Some(unit),
            PhoneLeave | LinkDown | LinkUp | Loss(_) | Latency(_) | Heal => None,
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        if let Some(unit @ 2..) = self.unit() {
            return Err(Invalid::new(0, format!("there is no unit {unit}; they are 0 and 1")));
        }
        match self {
            Self::Hold(_, time) => {
                require("Hold", *time, Duration::from_millis(1)..=Duration::from_days(1))
            }
            Self::Battery(_, percent) => require("Battery", *percent, 0.0..=100.0),
            Self::Latency(latency) => {
                BleSettings { latency: *latency, ..BleSettings::default() }.validate()
            }
            Self::Write(_, target, number) | Self::StrangerWrite(_, target, number)
                if target.decode(&target.encode(*number)) != Some(*number) =>
            {
                let size = target.size_bytes();
                Err(Invalid::new(2, format!("{number} does not fit the {size} B of {target:?}")))
            }
            Self::PhoneSend(_, text) | Self::StrangerSend(_, text) => match hex::decode(text) {
                Ok(pdu) if (1..=MAX_PDU_BYTES).contains(&pdu.len()) => Ok(()),
                _ => Err(Invalid::new(1, format!("a PDU is 1 to {MAX_PDU_BYTES} bytes in hex"))),
            },
            _ => Ok(()),
        }
    }
}
