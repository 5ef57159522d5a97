//! The public API of commit 9a12b4f, written as a program that must keep compiling.
//!
//! It names every public path, builds each struct of public fields by literal, matches each enum
//! exhaustively, implements each trait, and coerces each function to a pointer of its type.
//! Nothing here runs. The modules were generated from that commit's rustdoc JSON.
//!
//! If this stops compiling, users' programs do too. Change the library, not these files.

#![allow(dead_code, deprecated, unused_imports, clippy::all)]

/// Requires a type to implement traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            check::<$type>()
        };
    };
}

/// Requires a value to have the type `T`.
fn is<T>(_: T) {}

#[rustfmt::skip]
mod app;
#[rustfmt::skip]
mod bilateral;
#[rustfmt::skip]
mod cloud_model;
#[rustfmt::skip]
mod device_model;
#[rustfmt::skip]
mod firmware_bridge;
#[rustfmt::skip]
mod pairing;
#[rustfmt::skip]
mod platform;
#[rustfmt::skip]
mod protocol;
#[rustfmt::skip]
mod radio_model;
#[rustfmt::skip]
mod reports;
#[rustfmt::skip]
mod scenarios;
#[rustfmt::skip]
mod sim_core;
