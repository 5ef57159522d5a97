//! Boards, and what they are wired to. A model sees firmware only as hardware does: through
//! pins, the ADC, flash, frames and shell text.

pub mod board;
pub mod clock;
pub mod flash;
pub mod home;
pub mod stimulator;
