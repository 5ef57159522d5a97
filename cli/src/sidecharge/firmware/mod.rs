//! `sidetwin firmware`.

mod board;
mod build;
mod layout;
pub mod manifest;
mod ota_library;
mod sdk;
pub(super) mod update;
pub(super) mod verify;

use super::probe;
use crate::Verdict;

#[derive(clap::Subcommand)]
#[command(after_help = "\
Example:
  sidetwin firmware build --version 2 --out build
  sidetwin firmware verify build/app.elf
  sidetwin firmware flash build/app.elf")]
pub enum Command {
    /// Cross-build the app into app.elf, app.bin and app.hex, and the update engine into a library
    #[command(after_help = "Example:\n  sidetwin firmware build --version 2 --out build")]
    Build(build::Args),
    /// Build a numbered release, commit its number and tag it app-vN
    #[command(after_help = "Example:\n  sidetwin firmware release --version 3")]
    Release(build::ReleaseArgs),
    /// Write a linker script that keeps an old build's addresses, so that a C app's delta is small
    #[command(
        after_help = "Example:\n  sidetwin firmware layout old/app.elf build/*.o --out layout.ld"
    )]
    Layout(layout::Args),
    /// Write the headers, linker scripts and Makefiles for building an app or an update engine in C
    #[command(after_help = "Example:\n  sidetwin firmware sdk my-app")]
    Sdk(sdk::Args),
    /// Run scenarios on an image, and write the manifest that `flash` asks for
    #[command(after_help = "\
Examples:
  sidetwin firmware verify build/app.elf
  sidetwin firmware verify build/app.elf --wiring SharedPin
  sidetwin firmware verify build/app.elf my-scenarios/ --against old/app.elf")]
    Verify(verify::Args),
    /// Write a verified image to a board's app partition
    #[command(after_help = "\
Examples:
  sidetwin firmware flash build/app.elf --dry-run
  sidetwin firmware flash build/app.elf --speed 500 --connect-under-reset
  sidetwin firmware flash build/app.elf --recover")]
    Flash(board::FlashArgs),
    /// Write a backup of the Sidewalk keys back to its board
    #[command(after_help = "Example:\n  sidetwin firmware restore-keys sidewalk-keys-1.key")]
    RestoreKeys(board::RestoreArgs),
    /// List the debug probes that are plugged in
    #[command(after_help = "Example:\n  sidetwin firmware probes")]
    Probes,
    /// Read a board's app back, as the base for deltas
    #[command(after_help = "Example:\n  sidetwin firmware baseline --out baseline.bin")]
    Baseline(board::BaselineArgs),
    /// Make a key for signing updates
    #[command(after_help = "Example:\n  sidetwin firmware keygen --out signing.pem")]
    Keygen(update::KeygenArgs),
    /// Append a signature to an image
    #[command(after_help = "Example:\n  sidetwin firmware sign build/app.bin --key signing.pem")]
    Sign(update::SignArgs),
    /// Show which chunks an update changes, and how long it takes
    #[command(after_help = "Example:\n  sidetwin firmware diff old/app.bin build/app.bin")]
    Diff(update::DiffArgs),
}

pub fn run(command: &Command) -> Verdict {
    match command {
        Command::Build(args) => build::build(args),
        Command::Release(args) => build::release(args),
        Command::Layout(args) => layout::run(args),
        Command::Sdk(args) => sdk::run(args),
        Command::Verify(args) => return verify::run(args),
        Command::Flash(args) => board::flash(args),
        Command::RestoreKeys(args) => board::restore_keys(args),
        Command::Probes => probe::list(),
        Command::Baseline(args) => board::baseline(args),
        Command::Keygen(args) => update::keygen(args),
        Command::Sign(args) => update::sign(args),
        Command::Diff(args) => return update::diff(args),
    }
    .map(|()| true)
}
