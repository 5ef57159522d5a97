//! The `sidetwin` command.

mod campaign;
mod decode;
mod firmware;
mod hardware;
mod image;
mod list;
mod live;
mod new;
mod output;
mod progress;
mod replay;
mod run;

use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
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

const COMPLETIONS_HELP: &str = "\
Examples:
  sidetwin completions bash > ~/.local/share/bash-completion/completions/sidetwin
  sidetwin completions zsh > ~/.zfunc/_sidetwin
  sidetwin completions fish > ~/.config/fish/completions/sidetwin.fish";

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
    /// Make a scenario from a real device's uplinks, and see where the twin disagrees
    Replay(replay::Args),
    /// List the built-in scenarios, or print one
    List(list::Args),
    /// Write a commented scenario to start from
    New(new::Args),
    /// Decode a SideCharge uplink or downlink
    Decode(decode::Args),
    /// Build, verify, sign and flash the app for the RAK4631
    #[command(subcommand)]
    Firmware(firmware::Command),
    /// Print the completions for a shell
    #[command(after_help = COMPLETIONS_HELP)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Whether everything held, or the bad input that stopped the command.
type Verdict = Result<bool, InputError>;

/// The generator panics if it cannot write, so it writes to memory.
fn completions(shell: clap_complete::Shell) -> Verdict {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "sidetwin", &mut script);
    output::print(String::from_utf8_lossy(&script)).map(|()| true)
}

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
        Command::Replay(args) => replay::run(&args),
        Command::List(args) => list::run(&args),
        Command::New(args) => new::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Firmware(command) => firmware::run(&command),
        Command::Completions { shell } => completions(shell),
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

#[cfg(test)]
mod tests {
    use super::*;

    fn check_examples(command: &clap::Command) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let examples: Vec<&str> =
            help.lines().filter(|line| line.starts_with("  sidetwin ")).collect();
        assert!(!examples.is_empty(), "`{}` has no example", command.get_name());
        for example in examples {
            // A remark follows two spaces, and the shell's own part a redirection.
            let words =
                example.trim().split("  ").next().unwrap().split(['>', '<']).next().unwrap();
            let parsed = Cli::try_parse_from(shlex::split(words).unwrap());
            assert!(parsed.is_ok(), "{example}: {:?}", parsed.err().map(|error| error.kind()));
        }
        command.get_subcommands().for_each(check_examples);
    }

    #[test]
    fn every_command_has_examples_that_it_accepts() {
        check_examples(&Cli::command());
    }
}
