//! Joins a session's modelled broker to a real one: commands become steps, and publications go out.

use rumqttc::{AsyncClient, LastWill, QoS};
use serde_json::Value;
use sidetwin_scenarios::InputError;
use sidetwin_scenarios::live::{Files, Session};
use tokio::sync::mpsc::{Receiver, channel};

use super::broker::{Address, Broker, News, report_ignored};
use super::{items, next_number};
use crate::live::Peer;
use crate::output;

/// Named one by one, since a wildcard would bring the coordinator's own events back.
const COMMANDS: [&str; 5] = ["permit_join", "approve", "reject", "cancel", "unpair"];
const QUEUED_NEWS: usize = 256;
/// Each command reads the scenario again, and a flood must not shut out the page or Ctrl-C.
const NEWS_PER_FRAME: usize = 4;

pub struct Bridge {
    prefix: String,
    news: Receiver<News>,
    client: Option<AsyncClient>,
    /// The number of the first publication not yet dealt with. Numbers survive a new simulation.
    next: u64,
    /// As of `next`, for a broker that has just been joined.
    retained: Value,
}

impl Bridge {
    /// The simulation's end, and the network's.
    pub fn new(address: &Address, session: &mut Session) -> Result<(Self, Broker), InputError> {
        let facts = session.inside().facts;
        let Some(prefix) = facts["prefix"].as_str() else {
            let cause = format!("{} does not speak MQTT", session.system());
            return Err(InputError::new("--mqtt", cause)
                .with_help("name a Pairing scenario, or none".to_owned()));
        };
        let topics = COMMANDS.iter().map(|name| format!("{prefix}{name}")).collect();
        let will = facts["will"]["name"].as_str().zip(facts["will"]["payload"].as_str());
        let will = will.map(|(name, payload)| {
            LastWill::new(format!("{prefix}{name}"), payload, QoS::AtMostOnce, true)
        });
        let (sender, news) = channel(QUEUED_NEWS);
        let mut bridge =
            Self { prefix: prefix.into(), news, client: None, next: 0, retained: Value::Null };
        bridge.forward(&facts);
        Ok((bridge, Broker { address: address.clone(), topics, will, news: sender }))
    }

    fn publish(&self, message: &Value, retain: bool) {
        let (Some(client), Some(name), Some(payload)) =
            (&self.client, message["name"].as_str(), message["payload"].as_str())
        else {
            return;
        };
        let topic = format!("{}{name}", self.prefix);
        if client.try_publish(&topic, QoS::AtMostOnce, retain, payload).is_err() {
            output::note(format!("mqtt: the broker did not take an event on {topic}"));
        }
    }
}

impl Peer for Bridge {
    fn receive(&mut self, session: &mut Session) -> bool {
        let mut changed = false;
        for _ in 0..NEWS_PER_FRAME {
            match self.news.try_recv() {
                Ok(News::Joined(client)) => {
                    self.client = Some(client);
                    items(&self.retained).for_each(|message| self.publish(message, true));
                }
                Ok(News::Left) => self.client = None,
                Ok(News::Message { topic, payload }) => {
                    let name = topic.strip_prefix(&self.prefix).unwrap_or_default();
                    match step(name, &payload).and_then(|step| session.act(&step, Files::Refused)) {
                        Ok(()) => changed = true,
                        Err(cause) => report_ignored(&topic, &cause),
                    }
                }
                Err(_) => break,
            }
        }
        changed
    }

    /// Sends what is new in `facts`. Without a broker it is lost, as a real coordinator's would be.
    fn forward(&mut self, facts: &Value) {
        self.retained = facts["retained"].clone();
        // After a rewind, the broker needs the status of that time.
        if next_number(facts) < self.next {
            self.next = next_number(facts);
            for message in items(&self.retained) {
                self.publish(message, true);
            }
        }
        for message in items(&facts["published"]) {
            let Some(number) = message["number"].as_u64().filter(|&n| n >= self.next) else {
                continue;
            };
            if number > self.next && self.client.is_some() {
                output::note(format!("mqtt: time ran past {} events", number - self.next));
            }
            self.next = number + 1;
            self.publish(message, message["retain"] == true);
        }
    }
}

/// The step for a command. Its fields are for the firmware to judge, but noise costs no step.
fn step(name: &str, payload: &str) -> Result<String, String> {
    if !COMMANDS.contains(&name) {
        return Err("there is no such command".into());
    }
    match serde_json::from_str(payload) {
        // Rust's escapes are also RON's.
        Ok(Value::Object(_)) => Ok(format!("Publish({name:?}, {payload:?})")),
        _ => Err("it is not a JSON object".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_payload_stays_inside_its_string() {
        assert_eq!(
            step("approve", "{\"mac\":\n\"\\\")), PowerOff(0)\"}").unwrap(),
            r#"Publish("approve", "{\"mac\":\n\"\\\")), PowerOff(0)\"}")"#
        );
    }

    #[test]
    fn noise_is_no_step() {
        for (name, payload) in [("cancel", ""), ("cancel", "[]"), ("cancel", "{"), ("bound", "{}")]
        {
            assert!(step(name, payload).is_err(), "{name} {payload}");
        }
    }
}
