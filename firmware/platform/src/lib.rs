//! The SideCharge platform: boot, image discovery, the OTA engine and the shell.
//!
//! It works on any `embedded-storage` NOR flash with the nRF52840's geometry, addressed from 0.
//! Words are written at most twice between erases.
#![no_std]

pub mod flash;
pub mod image;
mod install;
mod journal;
pub mod layout;
mod platform;
mod shell;
mod transfer;
mod updater;

pub use install::{Installer, Progress, Record};
pub use journal::Journaled;
pub use platform::{Mode, Platform, Restart, Settings, discover};
pub use shell::{Shell, ShellAction};
pub use transfer::Transfer;
