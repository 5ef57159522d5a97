//! Radio links for sidetwin. They carry bytes, know no payload and do no I/O.

pub mod ble;
pub mod espnow;
pub mod lora;
pub mod sidewalk;
