//! An MQTT broker at QoS 0, between one device and whoever else uses its topics.

use std::collections::BTreeMap;

use sidetwin_sim_core::{Agenda, Duration, Instant};

/// Assumed: from a publisher through the broker to a subscriber.
const LATENCY: Duration = Duration::from_millis(20);
/// Assumed: how long after the broker's return the device has connected again.
const RECONNECT_TIME: Duration = Duration::from_secs(1);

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

    #[test]
    fn an_outage_loses_messages_but_not_what_was_retained() {
        let message =
            |payload: &str| Message { topic: "t".into(), payload: payload.into(), retain: true };
        let at = |ms| Instant::from(Duration::from_millis(ms));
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
