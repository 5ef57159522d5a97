//! The SideCharge app: it senses the charger and the thermostat, keeps the car off the circuit
//! while the compressor needs it, and reports what happens.
//!
//! The board and the twin drive the same [`App`] through a [`Platform`]. The app reasons in
//! deadlines on a wrapping uptime, so [`App::idle_ms`] can tell which ticks will do nothing.
#![no_std]

mod app;
mod button;
mod clock;
mod control;
mod debounce;
mod leds;
mod monitors;
mod outbox;
pub mod platform;
mod selftest;
mod sensors;
mod shell;
mod timer;
mod tuning;

pub use app::{App, Changed, Config, TICK_MS};
pub use platform::{Arg, Console, Platform};
