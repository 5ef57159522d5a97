//! Traffic in plain words. The radio knows no payload, so the decoding happens here.

use std::fmt;

use sidetwin_cloud_model::decode::{Message, OtaRequest};
use sidetwin_protocol::ota::Reply;
use sidetwin_radio_model::sidewalk::{Direction, LinkEvent};
use sidetwin_sim_core::{Decoded, Frame, Hop};

pub(super) const PARTIES: [&str; 3] = ["device", "gateway", "cloud"];
pub(super) const DEVICE_TO_GATEWAY: Hop = Hop { from: 0, to: 1, lost: false };
pub(super) const CLOUD_TO_GATEWAY: Hop = Hop { from: 2, to: 1, lost: false };
pub(super) const WITHIN_CLOUD: Hop = Hop { from: 2, to: 2, lost: false };
const GATEWAY_TO_DEVICE: Hop = Hop { from: 1, to: 0, lost: false };
const GATEWAY_TO_CLOUD: Hop = Hop { from: 1, to: 2, lost: false };

/// A payload in either direction, for traces and reports.
#[inline]
pub(super) fn frame(payload: &[u8]) -> Frame<'_> {
    Frame::new(payload).decoded_by(decode)
}

fn decode(payload: &[u8]) -> Option<Decoded> {
    let message = match Message::decode(payload) {
        Ok(message) => message,
        Err(cause) => return Some(Decoded::new("malformed frame").field("error", cause)),
    };
    let kind = match message.kind().replace('_', " ") {
        kind if kind == "ota chunk" => "OTA chunk".to_owned(),
        kind if kind.starts_with("ota ") => kind.to_uppercase(),
        kind => kind,
    };
    let name = match &message {
        Message::OtaRequest(OtaRequest::Chunk { index, .. }) => format!("{kind} {index}"),
        Message::OtaReply(Reply::Ack { received, .. }) => format!("{kind} ({received} received)"),
        _ => kind.clone(),
    };
    let mut decoded = Decoded::new(kind).named(name);
    for (name, value) in message.fields().into_iter().filter(|(name, _)| *name != "kind") {
        decoded = decoded.field(name, value);
    }
    Some(decoded)
}

/// A link ack has no bytes of its own, so it is shown with those of the message that it is for.
fn decode_link_ack(payload: &[u8]) -> Option<Decoded> {
    let message = decode(payload)?;
    let name = format!("link ack of {}", message.name);
    Some(message.named(name))
}

/// A payload, decoded if possible.
#[derive(Hash)]
struct Payload<'a>(&'a [u8]);

impl fmt::Display for Payload<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Message::decode(self.0) {
            Ok(message) => message.fmt(f),
            Err(_) => write!(f, "the bytes {}", hex::encode(self.0)),
        }
    }
}

/// An uplink, as the firmware hands it to the link.
#[derive(Hash)]
pub(super) struct Sends<'a>(pub &'a [u8]);

impl fmt::Display for Sends<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sends {} [{}]", Payload(self.0), hex::encode(self.0))
    }
}

#[derive(Hash)]
pub(super) struct OnAir<'a>(pub &'a LinkEvent);

impl OnAir<'_> {
    /// The message that the event is about.
    #[inline]
    pub fn frame(&self) -> Option<Frame<'_>> {
        match self.0 {
            LinkEvent::Lost { payload, cause, .. } => Some(frame(payload).lost_to(cause)),
            LinkEvent::AckLost { payload, cause, .. } => {
                Some(Frame::new(payload).decoded_by(decode_link_ack).lost_to(cause))
            }
            LinkEvent::UplinkArrived { payload, .. }
            | LinkEvent::DownlinkArrived { payload }
            | LinkEvent::Tampered { payload, .. } => Some(frame(payload)),
            _ => None,
        }
    }

    /// Link acks are drawn only when they are lost.
    pub fn hop(&self) -> Option<Hop> {
        let lost = |upward: bool| Hop {
            lost: true,
            ..if upward { DEVICE_TO_GATEWAY } else { GATEWAY_TO_DEVICE }
        };
        match self.0 {
            LinkEvent::UplinkArrived { .. } => Some(GATEWAY_TO_CLOUD),
            LinkEvent::DownlinkArrived { .. } => Some(GATEWAY_TO_DEVICE),
            LinkEvent::Lost { direction, .. } => Some(lost(*direction == Direction::Up)),
            LinkEvent::AckLost { direction, .. } => Some(lost(*direction == Direction::Down)),
            _ => None,
        }
    }
}

impl fmt::Display for OnAir<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            LinkEvent::Ready(true) => f.write_str("the link is ready"),
            LinkEvent::Ready(false) => f.write_str("the device notices that the link is gone"),
            LinkEvent::UplinkArrived { payload, .. } => {
                write!(f, "the cloud gets {}", Payload(payload))
            }
            LinkEvent::UplinkConfirmed { .. } => f.write_str("the link confirms an uplink"),
            LinkEvent::SendFailed { .. } => f.write_str("the link reports an uplink as failed"),
            LinkEvent::DownlinkArrived { payload } => {
                write!(f, "the device gets {}", Payload(payload))
            }
            LinkEvent::Lost { direction, payload, cause } => {
                write!(f, "{direction} lost, {cause} ({})", Payload(payload))
            }
            LinkEvent::AckLost { direction, payload, cause } => {
                write!(f, "link ack of the {direction} lost, {cause} ({})", Payload(payload))
            }
            LinkEvent::Tampered { direction, payload, action } => {
                write!(f, "{direction} {action} ({})", Payload(payload))
            }
        }
    }
}
