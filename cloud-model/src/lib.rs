//! The SideCharge cloud as a state machine: time and uplinks go in, events and downlinks come out.
//! It never calls AWS.
//!
//! | Module | Models |
//! |---|---|
//! | [`aws`] | How Lambda, DynamoDB, EventBridge, S3 and IoT Wireless delay, repeat and fail |
//! | [`sidecharge`] | The Lambdas of SideCharge, a controller for car chargers |
//! | [`python`] | A team's own Lambdas, which run unchanged in their place |
//! | [`decode`] | SideCharge's messages, as fields and as text |
//! | [`mqtt`] | A broker with retained messages and outages |
//!
//! One [`Cloud`] serves any number of [`Device`]s. Its driver does three things:
//!
//! 1. At [`Cloud::deadline`], it takes each [`Cloud::pop_timer_run`] and gives it to every
//!    device's [`Device::handle_timer_run`].
//! 2. It gives each gateway's copy of an uplink to [`Device::uplink`].
//! 3. At [`Device::deadline`], which any call on the device may move, it calls
//!    [`Device::advance`].
//!
//! Each call appends [`CloudEvent`]s; those with a [`CloudEvent::downlink`] go to the radio. Time
//! must never go backwards.
//!
//! # Example
//!
//! Two gateways hear the same uplink. The cloud stores it once, and sends the time to the device,
//! whose clock is not set. The example ends before the first timer, so it leaves out step 1.
//!
//! ```
//! use sidetwin_cloud_model::{Cloud, CloudSettings, Device, Image};
//! use sidetwin_sim_core::{Duration, Instant};
//!
//! let (seed, start) = (1, "2026-07-14T16:00:00Z".parse().unwrap());
//! let mut cloud = Cloud::new(CloudSettings::default(), start, None, seed);
//! let installed = Image { bytes: vec![0; 150].into(), version: 1, signed: false };
//! let mut device = Device::new(0, seed, installed);
//!
//! // This telemetry reports a car that charges at 30 A, with a timestamp of zero.
//! let uplink = [0xE5, 0x0A, 2, 0xD1, 0x05, 0x30, 0x75, 0x04, 0, 0, 0, 0, 0, 1, 0];
//! let (seq, mut events) = (1, Vec::new());
//! for rssi_dbm in [-90, -105] {
//!     device.uplink(Instant::ZERO, &mut cloud, &uplink, seq, rssi_dbm, &mut events);
//! }
//! while device.deadline() < Instant::ZERO + Duration::from_secs(30) {
//!     device.advance(device.deadline(), &mut cloud, &mut events);
//! }
//!
//! let view = device.view();
//! assert_eq!((view.events, view.duplicates, view.time_syncs), (1, 1, 1));
//! assert!(events.iter().any(|event| event.downlink().is_some()));
//! ```
//!
//! [`CloudSettings::faults`] makes AWS misbehave.

pub mod aws;
pub mod decode;
pub mod mqtt;
pub mod python;
pub mod sidecharge;

pub use aws::Faults;
#[allow(deprecated)]
pub use sidecharge::Sweep;
pub use sidecharge::{
    Cloud, CloudEvent, CloudSettings, DailyAggregate, Device, Ending, FleetDigest, HealthRow,
    Image, Lambda, Operation, OtaEvent, OtaState, RegistryKey, Rules, Tariff, TimerRun, Verdict,
    View,
};

/// The carbon index until a scenario sets one.
const INITIAL_MOER_PERCENT: u8 = 30;
