//! The SideCharge cloud as a state machine: time and uplinks go in, events and downlinks come out.
//!
//! One [`Cloud`] serves any number of [`Device`]s. Its driver does three things:
//!
//! 1. At [`Cloud::deadline`], it takes each [`Cloud::pop_sweep`] and gives it to every device.
//! 2. It gives each gateway's copy of an uplink to [`Device::uplink`].
//! 3. At [`Device::deadline`], which any call on the device may move, it calls
//!    [`Device::advance`].
//!
//! Each call appends [`CloudEvent`]s; those with a [`CloudEvent::downlink`] go to the radio. Time
//! must never go backwards.

pub mod aws;
pub mod decode;
pub mod mqtt;
pub mod sidecharge;

pub use aws::Faults;
pub use sidecharge::{
    Cloud, CloudEvent, CloudSettings, Device, Ending, FleetDigest, HealthRow, Image, Lambda,
    Operation, OtaEvent, OtaState, RegistryKey, Rules, Sweep, Verdict, View,
};
