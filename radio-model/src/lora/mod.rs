//! The LoRa physical layer: airtime, propagation and collisions. It knows no protocol.

mod medium;
mod modulation;
mod propagation;

pub use medium::{Frame, FrameId, Medium, Miss, Radio};
pub use modulation::Modulation;
pub use propagation::{PathLoss, Position};
