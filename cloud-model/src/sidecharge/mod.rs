//! The SideCharge Lambdas, and the state that they keep for each device.
//!
//! A Lambda is plain logic that reads a `Store` and plans `Effect`s. `invocation` applies the plan
//! when the Lambda ends, so two invocations can both read before either writes. `rules` names
//! each point at which the deployed Lambdas differ from the repaired ones. Only `aggregation` needs
//! no plan: it writes one item, which no other Lambda reads.
//!
//! Imports run one way, from the bottom of this list to the top:
//!
//! 1. Plain data: settings, events, the stored items, `trigger` and `effect`.
//! 2. State: `store`, `cloud`, and the `context` through which a handler sees them.
//! 3. The handlers: `decoder`, `scheduler`, `ota_sender` and `health_digest`. None imports another.
//! 4. `device`, and its methods in `invocation`, `operator` and `items`.

mod aggregation;
mod calendar;
mod cloud;
mod context;
mod decoder;
mod device;
mod effect;
mod event;
mod event_table;
mod health;
mod health_digest;
mod installation;
mod invocation;
mod items;
mod job;
mod operator;
mod ota_event;
mod ota_sender;
mod registry;
mod rules;
mod schedule;
mod scheduler;
mod session;
mod settings;
mod source;
mod store;
mod tariff;
mod trigger;
mod view;

pub use aggregation::DailyAggregate;
#[allow(deprecated)]
pub use cloud::Sweep;
pub use cloud::{Cloud, TimerRun};
pub use decoder::LIVE_WITHIN_S;
pub use device::Device;
pub use event::CloudEvent;
pub use health::{FleetDigest, HealthRow, Verdict};
pub use operator::Operation;
pub use ota_event::{Ending, OtaEvent};
pub use registry::RegistryKey;
pub use rules::Rules;
pub use session::Image;
pub use settings::CloudSettings;
pub use source::{Lambda, OPERATOR};
pub use tariff::Tariff;
pub use view::{OtaState, View};
