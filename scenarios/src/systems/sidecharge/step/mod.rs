//! The steps of a SideCharge scenario, as they are written.

mod deploy;
mod effect;
mod order;

use serde::{Deserialize, Serialize};
use sidetwin_cloud_model::Faults;
use sidetwin_device_model::board::{Channel, Pin};
use sidetwin_device_model::flash::Moment;
use sidetwin_device_model::home::Contacts;
use sidetwin_sim_core::{Chance, Duration};

pub(super) use effect::{Context, Effect};
pub(super) use order::{Order, Origin};

use super::images::Signature;
use super::message::Message;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Step {
    PlugIn,
    Unplug,
    CarBattery(u8),
    CarSleeps,
    CarPause(Duration),
    CarAmps(f64),
    CoolCall(bool),
    HeatCall(bool),
    Press,
    Hold(Duration),
    ResetBreaker,
    PowerOff,
    PowerOn,
    Shell(String),

    LinkDown,
    LinkUp,
    Loss(Chance),
    Drop {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
    },
    Delay {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
        by: Duration,
    },
    Duplicate {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
    },
    Replay {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
        after: Duration,
    },
    Truncate {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
        to: usize,
    },
    RogueDownlink(String),

    Moer(u8),
    WattTimeDown,
    WattTimeUp,
    RegionDown,
    RegionUp,
    AwsFaults(Faults),

    Downlink(String),
    Command(String),
    Deploy {
        #[serde(skip_serializing_if = "Option::is_none")]
        version: Option<u8>,
        #[serde(skip_serializing_if = "Option::is_none")]
        changed_chunks: Option<usize>,
        #[serde(skip_serializing_if = "Option::is_none")]
        file: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        signature: Option<Signature>,
        #[serde(skip_serializing_if = "Option::is_none")]
        abi: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        stages: Option<Vec<(Duration, f64)>>,
    },
    OtaStatus,
    Abort,
    ClearSession,
    Baseline,
    WrongBaseline,

    AdcNoise(u16),
    AdcFail(Channel),
    AdcStuck(Channel, u16),
    AdcOffset(Channel, i16),
    PinFail(Pin),
    InputRipple(Pin),
    RelayStuck(Switch, Contacts),
    Hang,
    FlipBit(u32),
    Chatter {
        times: u32,
        every: Duration,
    },
    Wiggle {
        times: u32,
        every: Duration,
    },
    ClockDrift(i32),
    FlashErrors(u32),
    CutPower {
        operation: u32,
        #[serde(default)]
        moment: Moment,
        #[serde(skip_serializing_if = "Option::is_none")]
        off_for: Option<Duration>,
    },
    ReflashPlatform,
    Provision,
    Repair,
    Heal,
}

/// Contacts that can stick: the board's two relays, and the charger's own contactor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename = "Relay")]
pub(crate) enum Switch {
    Pilot,
    Compressor,
    Contactor,
}

impl Step {
    pub fn is_signed_deploy(&self) -> bool {
        matches!(self, Self::Deploy { signature: Some(_), .. })
    }

    /// The file that it reads.
    pub fn file(&self) -> Option<&str> {
        if let Self::Deploy { file, .. } = self { file.as_deref() } else { None }
    }
}
