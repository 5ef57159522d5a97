//! The cloud, driven from outside as a scenario drives it.

mod aggregation;
mod bench;
mod decode;
mod decoder;
mod digest;
mod faults;
mod fleet;
mod follow_up;
mod ota;
mod ota_transfers;
mod rules;
mod rules_ota;
mod scheduler;
