//! An MQTT broker at QoS 0, between one device and whoever else uses its topics.

use std::collections::BTreeMap;

use sidetwin_sim_core::{Agenda, Duration, Instant};

/// Assumed: from a publisher through the broker to a subscriber.
const LATENCY: Duration = Duration::from_millis(20);
/// Assumed: how long after the broker's return the device has connected again.
const RECONNECT_TIME: Duration = Duration::from_secs(1);

/// A broker gives a silent client one and a half keep-alive periods (MQTT 3.1.1, 3.1.2.10).
/// Assumed: a period is 10 s, and the device spoke just before it died.
const SILENCE_LIMIT: Duration = Duration::from_secs(15);

/// One publication.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    /// The topic on which the message is published.
    pub topic: String,
    /// The message's payload.
    pub payload: String,
    /// Whether the broker keeps it for later subscribers.
    pub retain: bool,
}

/// What reaches the device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// The device has connected again.
    Connected,
    /// A message on a topic that it subscribes to.
    Message(Message),
}

/// A broker that can drop out. Nothing is queued meanwhile, but retained messages survive.
#[derive(Debug, Default)]
pub struct Broker {
    down: bool,
    device_away: bool,
    retained: BTreeMap<String, String>,
    to_device: Agenda<Delivery>,
    will: Option<Message>,
    /// When the broker gives up on a device that has died.
    will_at: Option<Instant>,
}

impl Broker {
    /// Whether the broker is running.
    pub fn is_up(&self) -> bool {
        !self.down
    }

    /// Stops or starts it.
    pub fn set_down(&mut self, now: Instant, down: bool) {
        if down {
            (self.device_away, self.to_device) = (true, Agenda::default());
        } else if self.down {
            self.to_device.push(now + RECONNECT_TIME, Delivery::Connected);
            // A will that fell due in the outage goes out now (MQTT 3.1.1, 3.1.2.5).
            self.will_at = self.will_at.map(|at| at.max(now));
        }
        self.down = down;
    }

    /// Takes a message from the device. Returns whether it got to the broker.
    pub fn publish_from_device(&mut self, message: &Message) -> bool {
        if message.retain && !self.device_away {
            self.retained.insert(message.topic.clone(), message.payload.clone());
        }
        !self.device_away
    }

    /// Takes a message for the device. Returns whether it is on its way.
    pub fn publish_to_device(&mut self, now: Instant, message: Message) -> bool {
        if !self.device_away {
            self.to_device.push(now + LATENCY, Delivery::Message(message));
        }
        !self.device_away
    }

    /// Takes a device that has started, with its last will. An earlier will is not published.
    pub fn start_device(&mut self, will: Option<Message>) {
        (self.will, self.will_at) = (will, None);
    }

    /// Lets the device die without a word, so that its will falls due 15 s later.
    pub fn lose_device(&mut self, now: Instant) {
        if self.will.is_some() {
            self.will_at.get_or_insert(now + SILENCE_LIMIT);
        }
    }

    /// The last will that the device gave when it started.
    pub fn will(&self) -> Option<&Message> {
        self.will.as_ref()
    }

    /// When [`Broker::publish_will`] next has something.
    pub fn will_deadline(&self) -> Instant {
        self.will_at.filter(|_| !self.down).unwrap_or(Instant::NEVER)
    }

    /// Publishes the last will if it is due by `now`, and returns it.
    pub fn publish_will(&mut self, now: Instant) -> Option<Message> {
        if now < self.will_deadline() {
            return None;
        }
        self.will_at = None;
        let will = self.will.clone()?;
        if will.retain {
            self.retained.insert(will.topic.clone(), will.payload.clone());
        }
        Some(will)
    }

    /// What a new subscriber would get, by topic.
    pub fn retained(&self) -> &BTreeMap<String, String> {
        &self.retained
    }

    /// When [`Broker::pop_due`] next has something.
    pub fn deadline(&self) -> Instant {
        self.to_device.deadline()
    }

    /// The next thing that reaches the device by `now`.
    pub fn pop_due(&mut self, now: Instant) -> Option<Delivery> {
        let delivery = self.to_device.pop_due(now)?;
        self.device_away &= delivery != Delivery::Connected;
        Some(delivery)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(payload: &str) -> Message {
        Message { topic: "t".into(), payload: payload.into(), retain: true }
    }

    fn at(ms: u64) -> Instant {
        Duration::from_millis(ms).into()
    }

    fn with_dead_device() -> Broker {
        let mut broker = Broker::default();
        broker.start_device(Some(message("gone")));
        broker.publish_from_device(&message("here"));
        broker.lose_device(at(1_000));
        broker
    }

    #[test]
    fn a_will_is_published_once_after_fifteen_seconds_of_silence() {
        let mut broker = with_dead_device();
        assert_eq!(broker.publish_will(at(15_999)), None);
        assert_eq!(broker.retained()["t"], "here");
        assert_eq!(broker.publish_will(at(16_000)), Some(message("gone")));
        assert_eq!(broker.retained()["t"], "gone");
        assert_eq!(broker.will_deadline(), Instant::NEVER);
    }

    #[test]
    fn a_will_waits_for_the_broker_and_is_void_once_the_device_is_back() {
        let mut broker = with_dead_device();
        broker.set_down(at(2_000), true);
        assert_eq!(broker.publish_will(at(50_000)), None);
        broker.set_down(at(60_000), false);
        assert_eq!(broker.will_deadline(), at(60_000));
        broker.start_device(Some(message("gone")));
        assert_eq!(broker.publish_will(at(99_000)), None);
    }

    #[test]
    fn an_outage_loses_messages_but_not_what_was_retained() {
        let mut broker = Broker::default();
        assert!(
            broker.publish_from_device(&message("old"))
                && broker.publish_to_device(at(0), message("in flight"))
        );
        broker.set_down(at(10), true);
        broker.set_down(at(100), false);
        assert!(
            !broker.publish_from_device(&message("new"))
                && !broker.publish_to_device(at(200), message("early"))
        );
        assert_eq!(
            (broker.pop_due(at(1099)), broker.pop_due(at(1100))),
            (None, Some(Delivery::Connected))
        );
        assert_eq!(broker.retained()["t"], "old");
        broker.publish_to_device(at(2000), message("late"));
        assert_eq!(
            (broker.deadline(), broker.pop_due(at(2020))),
            (at(2020), Some(Delivery::Message(message("late"))))
        );
    }
}
