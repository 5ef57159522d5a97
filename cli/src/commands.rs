//! The command line: its commands, its help and its exit status.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand};
use sidetwin_scenarios::InputError;
use sidetwin_sim_core::catch_abort;
use tracing::Level;

use crate::{Verdict, campaign, list, live, new, output, program, progress, run};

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
  sidetwin run                       run every scenario
  sidetwin new mine.ron              write a scenario to start from
  sidetwin run mine.ron -v           run it, and see what happens

Exit status: 0 all passed; 1 an expectation or invariant failed; 2 bad input or set-up.";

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
    /// Play with a scenario in the terminal, and use the device's console
    Shell(live::ShellArgs),
    /// List the scenarios that `run` takes by default, or print one
    List(list::Args),
    /// Write a scenario to start from, or a crate with a system of its own
    New(new::Args),
    #[cfg(feature = "sidecharge")]
    #[command(flatten)]
    SideCharge(crate::sidecharge::Command),
    /// Print the completions for a shell
    #[command(after_help = COMPLETIONS_HELP)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Gives the examples of `command` and its subcommands the program's name, and hides the options
/// for an image, an update engine and Lambdas if no system runs them.
fn adapt(mut command: clap::Command) -> clap::Command {
    if let Some(help) = command.get_after_help() {
        let help = help.to_string().replace("sidetwin", program::name());
        command = command.after_help(help);
    }
    let needs_image = |option: &clap::Arg| {
        ["image", "abi", "lambdas", "ota_engine"].contains(&option.get_id().as_str())
    };
    if !program::catalog().runs_images() {
        command = command
            .mut_args(|option| if needs_image(&option) { option.hide(true) } else { option });
    }
    command.mut_subcommands(adapt)
}

/// The command line as this program offers it.
fn definition() -> clap::Command {
    let mut command = Cli::command().name(program::name()).bin_name(program::name());
    if program::name() != "sidetwin" {
        let systems = program::catalog().names().collect::<Vec<_>>().join(", ");
        command = command
            .about(format!("Simulates {systems}"))
            .version(concat!("on sidetwin ", env!("CARGO_PKG_VERSION")));
    }
    #[cfg(feature = "sidecharge")]
    let command = crate::sidecharge::adapt_help(command);
    #[cfg(feature = "pairing")]
    let command = crate::pairing::adapt_help(command);
    adapt(command)
}

/// The generator panics if it cannot write, so it writes to memory.
fn completions(shell: clap_complete::Shell) -> Verdict {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut definition(), program::name(), &mut script);
    output::print(String::from_utf8_lossy(&script)).map(|()| true)
}

/// When memory runs out, Rust says so and aborts, and stable Rust has no hook for that. So every
/// abort gives the status of a bad set-up, after its own message.
fn catch_sigabrt() {
    let always = Arc::new(AtomicBool::new(true));
    // Without a handler, an abort still ends the process.
    signal_hook::flag::register_conditional_shutdown(signal_hook::consts::SIGABRT, 2, always).ok();
}

/// Carries out the command, and gives the exit status.
pub fn main() -> u8 {
    catch_sigabrt();
    #[cfg(feature = "sidecharge")]
    sidetwin_firmware_bridge::emulator::OtaModule::register();
    let cli =
        Cli::from_arg_matches(&definition().get_matches()).unwrap_or_else(|error| error.exit());
    if let Some(level) =
        [Level::INFO, Level::DEBUG, Level::TRACE].into_iter().take(cli.verbose.into()).next_back()
    {
        let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(level);
        logs.without_time().with_target(false).log_internal_errors(false).try_init().ok();
    }
    let verdict = catch_abort(|| match cli.command {
        Command::Run(args) => run::run(&args, cli.verbose > 0),
        Command::Sweep(args) => campaign::sweep(&args),
        Command::Explore(args) => campaign::explore(&args),
        Command::Merge(args) => campaign::merge(&args),
        Command::Serve(args) => live::serve(&args),
        Command::Shell(args) => live::shell(&args),
        Command::List(args) => list::run(&args),
        Command::New(args) => new::run(&args),
        #[cfg(feature = "sidecharge")]
        Command::SideCharge(command) => command.run(),
        Command::Completions { shell } => completions(shell),
    });
    #[cfg(feature = "sidecharge")]
    sidetwin_scenarios::sidecharge::stop_lambdas();
    match verdict.unwrap_or_else(|abort| Err(InputError::new(abort.place, abort.cause))) {
        Ok(false) if progress::is_interrupted() => progress::INTERRUPTED_STATUS,
        Ok(true) => 0,
        Ok(false) => 1,
        Err(error) => {
            output::complain(&error);
            2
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
        check_examples(&definition());
    }
}
