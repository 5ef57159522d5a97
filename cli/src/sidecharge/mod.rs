//! The commands and options that only SideCharge has.

pub mod coverage;
pub mod daily;
mod decode;
mod firmware;
pub mod gdb;
pub mod image;
mod ota;
mod probe;
mod replay;
pub mod uplinks;

use crate::{Verdict, program};

pub const NAME: &str = "SideCharge";
/// What a live session shows if it is given no scenario.
pub const DEFAULT_SESSION: &str = r#"SideCharge(name: "A SideCharge home", duration: "1h")"#;

/// Further examples for the help of the generic commands.
const EXAMPLES: [(&str, &str); 8] = [
    ("new", "sidetwin new --lambdas terraform/ lambdas.ron"),
    ("run", "sidetwin run ota-delta --lambdas lambdas.ron"),
    ("run", "sidetwin run ota-loss --set link.loss=0.4"),
    ("run", "sidetwin run mine.ron --image app.elf --gdb 3333"),
    ("serve", "sidetwin serve --image app.elf"),
    ("sweep", "sidetwin sweep ota-loss --vary link.loss=0.2,0.5,0.7 --vary link.retries=0,3"),
    ("explore", "sidetwin explore ota-delta --power-cuts --set apply=AsDeployed"),
    ("explore", "sidetwin explore ota-delta --power-cuts --ota-engine ota/build/engine.elf"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a scenario from a real device's uplinks, and see where the twin disagrees
    Replay(replay::Args),
    /// Decode a SideCharge uplink or downlink
    Decode(decode::Args),
    /// Build, verify, sign and flash the app for the RAK4631
    #[command(subcommand)]
    Firmware(firmware::Command),
    /// Send an update to real devices through your AWS account, and watch or end it
    Ota(Box<ota::Args>),
}

impl Command {
    pub fn run(&self) -> Verdict {
        match self {
            Self::Replay(args) => replay::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Firmware(command) => firmware::run(command),
            Self::Ota(args) => ota::run(args),
        }
    }
}

/// Adds SideCharge's examples to the help. A program without the system hides all of it instead.
pub fn adapt_help(mut command: clap::Command) -> clap::Command {
    if program::has(NAME) {
        for (name, example) in EXAMPLES {
            command = command.mut_subcommand(name, |command| {
                let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
                command.after_help(format!("{help}\n  {example}"))
            });
        }
        return command;
    }
    for name in ["replay", "decode", "firmware", "ota"] {
        command = command.mut_subcommand(name, |command| command.hide(true));
    }
    let of_run =
        ["uplinks", "health_digest", "aggregates", "coverage", "gdb"].map(|id| ("run", id));
    for (name, option) in of_run.into_iter().chain([("list", "requirements")]) {
        command =
            command.mut_subcommand(name, |command| command.mut_arg(option, |arg| arg.hide(true)));
    }
    command
}
