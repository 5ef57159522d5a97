//! The `ota` commands, which only a build with the `aws` feature can carry out.

mod baseline;
mod connection;
mod deploy;
mod end;
mod preview;
mod release;
mod status;
mod watch;

use super::{Args, Command};
use crate::Verdict;

pub fn run(args: &Args) -> Verdict {
    let place = &args.place;
    match &args.command {
        Command::Deploy(args) => deploy::run(place, args),
        Command::Status(args) => status::run(place, args),
        Command::Abort(args) => end::run(place, args, end::Action::Abort),
        Command::ClearSession(args) => end::run(place, args, end::Action::ClearOnly),
        Command::Baseline(args) => baseline::run(place, args),
    }
}

#[expect(clippy::disallowed_methods, reason = "this waits for a real Lambda, outside any run")]
fn wait(time: sidetwin_sim_core::Duration) {
    std::thread::sleep(std::time::Duration::from_micros(time.as_micros()));
}

/// A count with its noun, as in "1 retry" and "2 retries".
fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
