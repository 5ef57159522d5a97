//! The `sidetwin` command.

mod campaign;
mod decode;
mod firmware;
mod hardware;
mod list;
mod live;
mod new;
mod output;
mod progress;
mod run;

use std::process::ExitCode;

use clap::{ArgAction, Parser, Subcommand};
use sidetwin_scenarios::InputError;
use tracing::Level;

/// A deterministic simulator and digital twin for connected firmware.
#[derive(Parser)]
#[command(version, after_help = AFTER_HELP)]
struct Cli {
    /// Log the run in virtual time: -v key events, -vv all traffic, -vvv signals too
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Examples:
  sidetwin run                       run the built-in library
  sidetwin new mine.ron              write a scenario to start from
  sidetwin run mine.ron -v           run it, and see what happens

Exit status: 0 all held; 1 an expectation or invariant failed; 2 bad input or set-up.";

#[derive(Subcommand)]
enum Command {
    /// Run scenarios
    Run(run::Args),
    /// Run a scenario under many seeds, over a grid of field values
    Sweep(campaign::SweepArgs),
    /// Add random faults to a scenario, and shrink what breaks to small scenarios
    Explore(campaign::ExploreArgs),
    /// Join the shards of a sweep or an exploration
    Merge(campaign::MergeArgs),
    /// Play with a scenario in the browser
    Serve(live::ServeArgs),
    /// Use the device's console, and act on its home
    Shell(live::ShellArgs),
    /// List the built-in scenarios, or print one
    List(list::Args),
    /// Write a commented scenario to start from
    New(new::Args),
    /// Decode a SideCharge uplink or downlink
    Decode(decode::Args),
    /// Build, verify, sign and flash the app for the RAK4631
    #[command(subcommand)]
    Firmware(firmware::Command),
}

/// Whether everything held, or the bad input that stopped the command.
type Verdict = Result<bool, InputError>;

fn main() -> ExitCode {
    let cli = Cli::parse();
    if let Some(level) =
        [Level::INFO, Level::DEBUG, Level::TRACE].into_iter().take(cli.verbose.into()).next_back()
    {
        let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(level);
        logs.without_time().with_target(false).log_internal_errors(false).init();
    }
    let verdict = match cli.command {
        Command::Run(args) => run::run(&args, cli.verbose > 0),
        Command::Sweep(args) => campaign::sweep(&args),
        Command::Explore(args) => campaign::explore(&args),
        Command::Merge(args) => campaign::merge(&args),
        Command::Serve(args) => live::serve(&args),
        Command::Shell(args) => live::shell(&args),
        Command::List(args) => list::run(&args),
        Command::New(args) => new::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Firmware(command) => firmware::run(&command),
    };
    match verdict {
        Ok(false) if progress::is_interrupted() => ExitCode::from(progress::INTERRUPTED_STATUS),
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            output::complain(&error);
            ExitCode::from(2)
        }
    }
}
