//! What only the pairing system adds to `serve`: `--mqtt`, and a WebSocket of events.

mod bridge;
mod broker;
mod events;

use std::pin::Pin;

use axum::Router;
use bridge::Bridge;
pub use broker::Address;
use serde_json::Value;
use sidetwin_scenarios::InputError;
use sidetwin_scenarios::live::Session;
use tokio::sync::watch;

use crate::live::Peer;
use crate::program;

/// What `serve --mqtt` shows if it is given no scenario.
pub const DEFAULT_SCENARIO: &str = "pairing-playground";

type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// A session's links to front ends.
pub struct Links {
    pub peer: Box<dyn Peer>,
    /// Keeps the link to a real broker up.
    pub task: Option<Task>,
    pub routes: Router,
}

struct FrontEnds {
    bridge: Option<Bridge>,
    facts: watch::Sender<Value>,
}

impl Peer for FrontEnds {
    fn receive(&mut self, session: &mut Session) -> bool {
        self.bridge.as_mut().is_some_and(|bridge| bridge.receive(session))
    }

    fn forward(&mut self, facts: &Value) {
        if let Some(bridge) = &mut self.bridge {
            bridge.forward(facts);
        }
        self.facts.send_replace(facts.clone());
    }
}

/// Links a Pairing session to listeners, and to the broker at `mqtt`. Other systems have no links.
pub fn link(mqtt: Option<&Address>, session: &mut Session) -> Result<Option<Links>, InputError> {
    let (bridge, broker) = mqtt.map(|address| Bridge::new(address, session)).transpose()?.unzip();
    if bridge.is_none() && session.system() != "Pairing" {
        return Ok(None);
    }
    let (facts, listened) = watch::channel(session.inside().facts);
    Ok(Some(Links {
        peer: Box::new(FrontEnds { bridge, facts }),
        task: broker.map(|broker| Box::pin(broker.keep_connected()) as Task),
        routes: events::routes(listened),
    }))
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The number that the session's next publication will have. A rewind lowers it.
fn next_number(facts: &Value) -> u64 {
    let newest = items(&facts["published"]).last().and_then(|message| message["number"].as_u64());
    newest.map_or(0, |number| number + 1)
}

/// Hides the option in a program that lacks the system.
pub fn adapt_help(command: clap::Command) -> clap::Command {
    command.mut_subcommand("serve", |serve| {
        serve.mut_arg("mqtt", |option| option.hide(!program::has("Pairing")))
    })
}
