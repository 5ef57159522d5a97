//! Keeps a connection to a real MQTT broker. It knows topics, and nothing of the simulation.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use rumqttc::{
    AsyncClient, Event, LastWill, MqttOptions, Packet, Publish, QoS, SubscribeFilter,
    SubscribeReasonCode,
};
use sidetwin_reports::text::plain;
use tokio::sync::mpsc::Sender;

use crate::output;

const RETRY: Duration = Duration::from_millis(500);
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// The protocol's own limit. A packet over ours would end the connection, and a retained one would
/// end every connection after it.
const MAX_PACKET_BYTES: usize = 268_435_455;
const MAX_PAYLOAD_BYTES: usize = 512;
/// More than a system remembers, and so more than one frame can bring.
const QUEUED_PUBLICATIONS: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    host: String,
    port: u16,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let in_host = |c: char| c.is_ascii_alphanumeric() || "-._:[]".contains(c);
        text.rsplit_once(':')
            .filter(|(host, _)| !host.is_empty() && host.chars().all(in_host))
            .and_then(|(host, port)| Some(Self { host: host.into(), port: port.parse().ok()? }))
            .filter(|address| address.port != 0)
            .ok_or("a broker is HOST:PORT, such as 127.0.0.1:1883")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

pub enum News {
    /// The subscriptions stand. The client serves this connection only, so nothing stale is sent
    /// on the next.
    Joined(AsyncClient),
    Left,
    Message {
        topic: String,
        payload: String,
    },
}

pub struct Broker {
    pub address: Address,
    pub topics: Vec<String>,
    /// No connection ends with DISCONNECT, so the broker publishes this however the program ends.
    pub will: Option<LastWill>,
    pub news: Sender<News>,
}

impl Broker {
    /// Connects again and again, until nobody takes the news.
    pub async fn keep_connected(self) {
        let mut reported = false;
        loop {
            let Err(cause) = self.converse(&mut reported).await else { return };
            if !std::mem::replace(&mut reported, true) {
                output::note(format!("mqtt: no broker at {}: {cause}. Retrying.", self.address));
            }
            self.news.send(News::Left).await.ok();
            tokio::time::sleep(RETRY).await;
        }
    }

    /// One connection. `reported` is cleared once it works, so that each outage is told once.
    async fn converse(&self, reported: &mut bool) -> Result<(), String> {
        let name = format!("sidetwin-{}", std::process::id());
        let mut options = MqttOptions::new(name, &self.address.host, self.address.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        if let Some(will) = &self.will {
            options.set_last_will(will.clone());
        }
        let (client, mut events) = AsyncClient::new(options, QUEUED_PUBLICATIONS);
        let filters = self.topics.iter().map(|t| SubscribeFilter::new(t.clone(), QoS::AtLeastOnce));
        client.try_subscribe_many(filters).map_err(|error| error.to_string())?;
        while !self.news.is_closed() {
            match events.poll().await.map_err(|error| error.to_string())? {
                Event::Incoming(Packet::SubAck(answer)) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        return Err("it refuses the subscription".into());
                    }
                    *reported = false;
                    output::note(format!("mqtt: joined {}", self.address));
                    self.news.send(News::Joined(client.clone())).await.ok();
                }
                Event::Incoming(Packet::Publish(message)) => {
                    if let Err(cause) = self.pass_on(&message) {
                        report_ignored(&message.topic, &cause);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn pass_on(&self, message: &Publish) -> Result<(), String> {
        if message.retain {
            return Err("it is retained, and would be obeyed again at each connection".into());
        }
        if message.payload.len() > MAX_PAYLOAD_BYTES {
            return Err(format!("it has more than {MAX_PAYLOAD_BYTES} bytes"));
        }
        let payload = str::from_utf8(&message.payload).map_err(|_| "it is not UTF-8 text")?;
        let news = News::Message { topic: message.topic.clone(), payload: payload.into() };
        self.news.try_send(news).map_err(|_| "too many commands are waiting".into())
    }
}

pub fn report_ignored(topic: &str, cause: &str) {
    output::note(format!("mqtt: ignored a command on {}: {}", plain(topic), plain(cause)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_has_a_host_and_a_port() {
        for good in ["127.0.0.1:1883", "localhost:1", "[::1]:65535"] {
            assert_eq!(good.parse::<Address>().unwrap().to_string(), good);
        }
        for bad in ["", "localhost", ":1883", "localhost:0", "localhost:65536", "mqtt://a:1883"] {
            assert!(bad.parse::<Address>().is_err(), "{bad}");
        }
    }
}
