//! `serve --mqtt`, which only the pairing system has.

mod bridge;
mod broker;

use std::pin::Pin;

use bridge::Bridge;
pub use broker::Address;
use sidetwin_scenarios::InputError;
use sidetwin_scenarios::live::Session;

use crate::live::Peer;
use crate::program;

/// What `serve --mqtt` shows if it is given no scenario.
pub const DEFAULT_SCENARIO: &str = "pairing-playground";

type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// The session's end of a link to the broker at `address`, and the task that keeps the link up.
pub fn join(address: &Address, session: &mut Session) -> Result<(Box<dyn Peer>, Task), InputError> {
    let (bridge, broker) = Bridge::new(address, session)?;
    Ok((Box::new(bridge), Box::pin(broker.keep_connected())))
}

/// Hides the option in a program that lacks the system.
pub fn adapt_help(command: clap::Command) -> clap::Command {
    command.mut_subcommand("serve", |serve| {
        serve.mut_arg("mqtt", |option| option.hide(!program::has("Pairing")))
    })
}
