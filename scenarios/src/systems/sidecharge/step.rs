//! The steps of a SideCharge scenario, and what each asks of the models.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sidetwin_cloud_model::{Faults, Operation};
use sidetwin_device_model::board::{Channel, Defect, Fault, Pin};
use sidetwin_device_model::flash::{Moment, PowerCut};
use sidetwin_device_model::home::{Action, CarAction, Contacts, Relay};
use sidetwin_platform::image::Header;
use sidetwin_platform::layout::FLASH_BYTES;
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use sidetwin_radio_model::sidewalk::{self, LinkSettings, Tamper};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration, Instant};

use super::images::{Images, Release, Signature};
use super::message::Message;
use crate::scenario::step_text;

const PRESS_TIME: Duration = Duration::from_millis(600);
const MAX_STAGES: usize = 100;
const MAX_REPEATS: u32 = 1_000_000;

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

/// Where an order comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// The step at this position of the scenario.
    Step(usize),
    Ecobee,
    WattTime,
}

/// A checked step, or a change that a file records.
pub(super) struct Order {
    /// `NEVER` for a step that waits for a condition.
    pub at: Instant,
    pub origin: Origin,
    /// The step as RON, for the trace.
    pub text: String,
    pub effect: Effect,
    /// The homes that it applies to.
    pub homes: Range<u32>,
}

impl Order {
    pub fn waits(&self) -> bool {
        self.at == Instant::NEVER
    }

    /// The one of `orders`, which are in time order, for the waiting step at this position.
    pub fn waiting(orders: &[Self], step: usize) -> Option<&Self> {
        let waiting = &orders[orders.partition_point(|order| !order.waits())..];
        waiting
            .binary_search_by_key(&Some(step), Self::step_index)
            .ok()
            .map(|found| &waiting[found])
    }

    pub fn step_index(&self) -> Option<usize> {
        if let Origin::Step(index) = self.origin { Some(index) } else { None }
    }
}

/// What a step does, by the model that it goes to.
#[derive(Clone)]
pub(super) enum Effect {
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
    Tamper(Tamper, u32),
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
pub(super) struct Context<'a> {
    pub homes: u32,
    pub link: &'a LinkSettings,
    pub folder: &'a Path,
    pub images: &'a Images,
    pub command_key: Option<&'a Key>,
}

impl Step {
    pub fn is_signed_deploy(&self) -> bool {
        matches!(self, Self::Deploy { signature: Some(_), .. })
    }

    /// The file that it reads.
    pub fn file(&self) -> Option<&str> {
        if let Self::Deploy { file, .. } = self { file.as_deref() } else { None }
    }

    /// One order, or one for each stage of a rollout.
    pub(super) fn orders(
        &self,
        index: usize,
        at: Instant,
        context: &Context<'_>,
    ) -> Result<Vec<Order>, Invalid> {
        let (text, origin) = (step_text(self), Origin::Step(index));
        let (effect, homes) = (self.effect(context)?, context.homes);
        let Self::Deploy { stages: Some(stages), .. } = self else {
            return Ok(vec![Order { at, origin, text, effect, homes: 0..homes }]);
        };
        if at == Instant::NEVER {
            return Err(Invalid::new(
                "stages",
                "inside `When`, each home has its own time; leave out `stages`",
            ));
        }
        let order = |(after, homes)| Order {
            at: at + after,
            origin,
            text: text.clone(),
            effect: effect.clone(),
            homes,
        };
        Ok(staged(stages, homes)?.into_iter().map(order).collect())
    }

    fn effect(&self, context: &Context<'_>) -> Result<Effect, Invalid> {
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
        let tamper = |message: Message, nth, count: Option<u32>, action| {
            let count = count.unwrap_or(1);
            require("count", count, 1..=u32::MAX)?;
            Ok(Effect::Tamper(message.tamper(nth, action)?, count))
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
                require("ClockDrift", ppm, -100_000..=100_000)?;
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

/// When each stage of a rollout begins, and the homes that it adds. A share is rounded up, so
/// that no first stage is empty.
fn staged(stages: &[(Duration, f64)], homes: u32) -> Result<Vec<(Duration, Range<u32>)>, Invalid> {
    let rises = stages.is_sorted_by(|earlier, later| earlier.0 < later.0 && earlier.1 < later.1);
    let in_range = stages.iter().all(|&(_, percent)| percent > 0.0 && percent <= 100.0);
    if !(1..=MAX_STAGES).contains(&stages.len()) || !rises || !in_range {
        let rule = "with rising times, and percentages that rise from above 0 to at most 100";
        return Err(Invalid::new(
            "stages",
            format!("`stages` takes 1 to {MAX_STAGES} (time, percent) pairs, {rule}"),
        ));
    }
    let mut reached = 0;
    let stage = |&(after, percent): &(Duration, f64)| {
        // In millionths, since 7 % of 100 is a hair over 7 in floating point.
        let end = (u64::from(homes) * (percent * 1e4).round() as u64).div_ceil(1_000_000) as u32;
        (after, std::mem::replace(&mut reached, end)..end)
    };
    Ok(stages.iter().map(stage).collect())
}

/// The version of a `Deploy`, if its arguments fit together.
fn deployed_version(
    version: Option<u8>,
    file: Option<&[u8]>,
    changed_chunks: Option<usize>,
    signature: Option<Signature>,
) -> Result<u8, Invalid> {
    let stated =
        file.and_then(Header::parse).map(|header| header.version).filter(|&stated| stated != 0);
    match (file, version) {
        (None, None) => Err(Invalid::new("version", "`Deploy` needs a `version` or a `file`")),
        (None, _) if signature == Some(Signature::Included) => {
            Err(Invalid::new("signature", "only a `file` can include its signature"))
        }
        (Some(_), _) if changed_chunks.is_some() => {
            Err(Invalid::new("changed_chunks", "a `file` changes the chunks in which it differs"))
        }
        (_, Some(version)) if stated.is_some_and(|stated| stated != version) => {
            Err(Invalid::new("version", "the file's own header gives another version"))
        }
        _ => Ok(version.or(stated).unwrap_or(0)),
    }
}

fn parse_hex(text: &str) -> Result<Vec<u8>, Invalid> {
    let digits: String = text.split_whitespace().collect();
    let bytes = hex::decode(digits.trim_start_matches("0x")).ok().filter(|bytes| !bytes.is_empty());
    bytes.ok_or_else(|| {
        Invalid::new(0, format!("{text:?} is not bytes in hex, like \"10 00 1E 00\""))
    })
}
