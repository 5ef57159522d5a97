//! Runs a team's own Python Lambdas, unchanged and in virtual time.
//!
//! [`Lambdas`] describes the functions, and a [`Deployment`] holds their code. An [`Account`] is
//! one run of them. It decides when each invocation starts and each AWS call takes effect, and a
//! Python worker does as it is told. The worker's source is in the folder `worker` of this crate.
//!
//! Drive an account like the other models: call [`Account::advance`] at [`Account::deadline`].

mod account;
mod calls;
mod code;
mod deployment;
mod environment;
mod error;
mod event;
mod file;
mod invocation;
mod line;
mod protocol;
mod triggers;
mod web;
mod worker;

pub use account::{ACCOUNT_ID, Account, AccountSettings};
pub use deployment::Deployment;
pub use error::Error;
pub use event::{Event, EventKind, Failure, RowChange, Uplink};
pub use file::{
    Answer, COMMAND_KEY_PLACEHOLDER, DeployPlace, Function, Index, KeyType, Lambdas, Table, Trigger,
};
