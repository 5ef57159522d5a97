//! What each step asks of the models.

use std::path::Path;
use std::sync::Arc;

use sidetwin_cloud_model::{Faults, Operation};
use sidetwin_device_model::board::{Defect, Fault, Pin};
use sidetwin_device_model::flash::PowerCut;
use sidetwin_device_model::home::{Action, CarAction, Relay};
use sidetwin_platform::layout::FLASH_BYTES;
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use sidetwin_radio_model::sidewalk::{self, Interference, LinkSettings, MTU_BYTES};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

use super::super::hardware_field::MAX_DRIFT_PPM;
use super::super::images::{Images, Release};
use super::super::message::Message;
use super::deploy::deployed_version;
use super::{Step, Switch};

const PRESS_TIME: Duration = Duration::from_millis(600);
const MAX_REPEATS: u32 = 1_000_000;

/// What a step does, by the model that it goes to.
#[derive(Clone)]
pub(in crate::systems::sidecharge) enum Effect {
    Home(Action),
    Car(CarAction),
    Power(bool),
    Shell(String),
    Board(Fault),
    Defect(Defect),
    Repair,
    /// With the link as it is once healed.
    Heal(Arc<LinkSettings>),
    Outage(bool),
    Link(Arc<LinkSettings>),
    /// With how many messages in a row it strikes.
    Tamper(Interference, u32),
    /// A frame from an attacker, of which the cloud knows nothing.
    RogueDownlink(Vec<u8>),
    Moer(u8),
    WattTimeDown(bool),
    RegionDown(bool),
    AwsFaults(Faults),
    Operate(Operation),
    Deploy(Release),
    Baseline,
    WrongBaseline,
}

impl Effect {
    /// Whether it changes the AWS account, which a fleet shares.
    pub fn is_account_wide(&self) -> bool {
        use Effect::{AwsFaults, Heal, Moer, RegionDown, WattTimeDown};
        matches!(self, Moer(_) | WattTimeDown(_) | RegionDown(_) | AwsFaults(_) | Heal(_))
    }
}

/// What of a scenario its steps depend on.
pub(in crate::systems::sidecharge) struct Context<'a> {
    pub homes: u32,
    pub link: &'a LinkSettings,
    pub folder: &'a Path,
    pub images: &'a Images,
    pub command_key: Option<&'a Key>,
}

impl Step {
    pub(super) fn effect(&self, context: &Context<'_>) -> Result<Effect, Invalid> {
        let Context { link, folder, images, command_key, .. } = *context;
        let with_loss = |loss| {
            Arc::new(LinkSettings {
                loss,
                up_loss: None,
                down_loss: None,
                burst: None,
                ..link.clone()
            })
        };
        let moments = Duration::from_millis(1)..=Duration::LIMIT;
        let in_a_row = |interference, count: Option<u32>| {
            let count = count.unwrap_or(1);
            require("count", count, 1..=u32::MAX).map(|()| Effect::Tamper(interference, count))
        };
        let tamper = |message: Message, nth, count, action| {
            in_a_row(message.tamper(nth, action)?.into(), count)
        };
        Ok(match *self {
            Self::PlugIn => Effect::Home(Action::PlugIn),
            Self::Unplug => Effect::Home(Action::Unplug),
            Self::CarBattery(percent) => require("CarBattery", percent, 0..=100)
                .map(|()| Effect::Home(Action::Charge(percent)))?,
            Self::CarSleeps => Effect::Car(CarAction::Sleep),
            Self::CarPause(time) => {
                require("CarPause", time, moments).map(|()| Effect::Car(CarAction::Pause(time)))?
            }
            Self::CarAmps(amps) => {
                require("CarAmps", amps, 0.0..=80.0).map(|()| Effect::Car(CarAction::Draw(amps)))?
            }
            Self::CoolCall(on) => Effect::Home(Action::Cool(on)),
            Self::HeatCall(on) => Effect::Home(Action::Heat(on)),
            Self::Press => Effect::Home(Action::Press(PRESS_TIME)),
            Self::Hold(time) => {
                require("Hold", time, moments).map(|()| Effect::Home(Action::Press(time)))?
            }
            Self::ResetBreaker => Effect::Home(Action::ResetBreaker),
            Self::PowerOff => Effect::Power(false),
            Self::PowerOn => Effect::Power(true),
            Self::Shell(ref line) => Effect::Shell(line.clone()),

            Self::LinkDown => Effect::Outage(true),
            Self::LinkUp => Effect::Outage(false),
            Self::Loss(loss) => Effect::Link(with_loss(loss)),
            Self::Drop { message, nth, count } => {
                tamper(message, nth, count, sidewalk::Action::Drop)?
            }
            Self::Delay { message, nth, count, by } => {
                tamper(message, nth, count, sidewalk::Action::Delay(by))?
            }
            Self::Duplicate { message, nth, count } => {
                tamper(message, nth, count, sidewalk::Action::Duplicate)?
            }
            Self::Replay { message, nth, count, after } => {
                tamper(message, nth, count, sidewalk::Action::Replay(after))?
            }
            Self::Truncate { message, nth, count, to } => {
                require("to", to, 1..=MTU_BYTES - 1)?;
                in_a_row(message.truncation(nth, to)?, count)?
            }
            Self::RogueDownlink(ref text) => Effect::RogueDownlink(parse_hex(text)?),

            Self::Moer(percent) => {
                require("Moer", percent, 0..=100).map(|()| Effect::Moer(percent))?
            }
            Self::WattTimeDown => Effect::WattTimeDown(true),
            Self::WattTimeUp => Effect::WattTimeDown(false),
            Self::RegionDown => Effect::RegionDown(true),
            Self::RegionUp => Effect::RegionDown(false),
            Self::AwsFaults(ref faults) => {
                faults.validate().map_err(|invalid| invalid.under(0))?;
                Effect::AwsFaults(faults.clone())
            }

            Self::Downlink(ref text) => Effect::Operate(Operation::Downlink(parse_hex(text)?)),
            Self::Command(ref text) => {
                let command = Command::decode(&parse_hex(text)?, None).ok_or_else(|| {
                    Invalid::new(0, format!("{text:?} is no command; `Downlink` sends any bytes"))
                })?;
                Effect::Operate(Operation::Downlink(command.encode(command_key).to_vec()))
            }
            Self::Deploy { version, changed_chunks, ref file, signature, abi, .. } => {
                let file = file.as_ref().map(|name| Images::read_file(folder, name)).transpose()?;
                let version =
                    deployed_version(version, file.as_deref(), changed_chunks, signature)?;
                let made = Arc::default();
                let release = Release { version, changed_chunks, file, signature, abi, made };
                images.check(&release).map(|()| Effect::Deploy(release))?
            }
            Self::OtaStatus => Effect::Operate(Operation::Status),
            Self::Abort => Effect::Operate(Operation::Abort),
            Self::ClearSession => Effect::Operate(Operation::ClearSession),
            Self::Baseline => Effect::Baseline,
            Self::WrongBaseline => Effect::WrongBaseline,

            Self::AdcNoise(deviation_mv) => Effect::Board(Fault::AdcNoise { deviation_mv }),
            Self::AdcFail(channel) => Effect::Board(Fault::AdcFail(channel)),
            Self::AdcStuck(channel, stuck_mv) => {
                require("AdcStuck", stuck_mv, 0..=3600)?;
                Effect::Board(Fault::AdcStuck(channel, stuck_mv))
            }
            Self::PinFail(pin) => Effect::Board(Fault::PinFail(pin)),
            Self::AdcOffset(channel, offset_mv) => {
                require("AdcOffset", offset_mv, -3600..=3600)?;
                Effect::Defect(Defect::AdcOffset(channel, offset_mv))
            }
            Self::InputRipple(pin @ (Pin::Cool | Pin::Heat)) => {
                Effect::Defect(Defect::InputRipple(pin))
            }
            Self::InputRipple(_) => {
                return Err(Invalid::new(0, "only the `Cool` and `Heat` wires carry the mains"));
            }
            Self::RelayStuck(switch, contacts) => match switch {
                Switch::Pilot => Effect::Home(Action::Stick(Relay::Pilot, contacts)),
                Switch::Compressor => Effect::Home(Action::Stick(Relay::Compressor, contacts)),
                Switch::Contactor => Effect::Car(CarAction::StickContactor(contacts)),
            },
            Self::Hang => Effect::Defect(Defect::Hang),
            Self::FlipBit(address @ ..FLASH_BYTES) => Effect::Defect(Defect::FlipBit(address)),
            Self::FlipBit(address) => {
                let last = FLASH_BYTES - 1;
                return Err(Invalid::new(
                    0,
                    format!("flash ends at {last:#X}, before {address:#X}"),
                ));
            }
            Self::Chatter { times, every } | Self::Wiggle { times, every } => {
                require("times", times, 1..=MAX_REPEATS)?;
                require("every", every, moments)?;
                let repeat =
                    if let Self::Chatter { .. } = self { Action::Chatter } else { Action::Wiggle };
                Effect::Home(repeat(times, every))
            }
            Self::ClockDrift(ppm) => {
                require("ClockDrift", ppm, -MAX_DRIFT_PPM..=MAX_DRIFT_PPM)?;
                Effect::Board(Fault::ClockDrift { ppm })
            }
            Self::FlashErrors(count) => Effect::Board(Fault::FlashErrors(count)),
            Self::CutPower { operation, moment, off_for } => {
                require("operation", operation, 1..=u32::MAX)?;
                let off_for = off_for.unwrap_or(Duration::from_secs(1));
                Effect::Board(Fault::PowerCut(PowerCut { operation, moment, off_for }))
            }
            Self::ReflashPlatform => Effect::Board(Fault::ReflashPlatform),
            Self::Provision => Effect::Board(Fault::Provision),
            Self::Repair => Effect::Repair,
            Self::Heal => Effect::Heal(with_loss(Chance::NEVER)),
        })
    }
}

fn parse_hex(text: &str) -> Result<Vec<u8>, Invalid> {
    let digits: String = text.split_whitespace().collect();
    let bytes = hex::decode(digits.trim_start_matches("0x")).ok().filter(|bytes| !bytes.is_empty());
    bytes.ok_or_else(|| {
        Invalid::new(0, format!("{text:?} is not bytes in hex, like \"10 00 1E 00\""))
    })
}
