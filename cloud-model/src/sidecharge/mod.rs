//! The SideCharge Lambdas, and the state that they keep for each device.
//!
//! A Lambda is plain logic that reads a `Store` and plans `Effect`s. `invocation` applies the plan
//! when the Lambda ends, so two invocations can both read before either writes. `rules` names
//! each point at which the deployed Lambdas differ from the repaired ones.

mod calendar;
mod cloud;
mod decoder;
mod device;
mod effect;
mod event;
mod event_table;
mod health_digest;
mod invocation;
mod items;
mod operator;
mod ota_event;
mod ota_sender;
mod registry;
mod rules;
mod scheduler;
mod session;
mod settings;
mod store;
mod view;

pub use cloud::{Cloud, Sweep};
pub use device::Device;
pub use event::{CloudEvent, Lambda};
pub use health_digest::{FleetDigest, HealthRow, Verdict};
pub use operator::Operation;
pub use ota_event::{Ending, OtaEvent};
pub use registry::RegistryKey;
pub use rules::Rules;
pub use session::Image;
pub use settings::CloudSettings;
pub use view::{OtaState, View};
