//! One unit against a scripted port. The scenario library has two of them on a radio.

mod formats;
mod gatt;
mod properties;
mod rig;
mod unit;
