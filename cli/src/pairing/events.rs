//! The WebSocket at `/events`, which gives a front end the coordinator's events in its own form.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Map, Value, json};
use tokio::sync::{Semaphore, watch};

use super::{items, next_number};

const MAX_LISTENERS: usize = 8;
/// A listener has nothing to say but control frames.
const MAX_MESSAGE_BYTES: usize = 4096;
/// The server closes a connection that stays silent.
const PING_INTERVAL: Duration = Duration::from_secs(2);

/// The fields whose names differ between MQTT and the socket.
const RENAMED: [(&str, &str); 9] = [
    ("type", "deviceType"),
    ("fw", "firmwareVersion"),
    ("caps", "capabilities"),
    ("last_seen", "lastSeen"),
    ("tower_id", "towerId"),
    ("permit_join_enabled", "permitJoinEnabled"),
    ("remaining_ms", "remainingMs"),
    ("discovered_count", "discoveredCount"),
    ("binding_mac", "bindingMac"),
];

#[derive(Clone)]
struct Listeners {
    /// The session's newest facts, so a slow listener delays nobody.
    facts: watch::Receiver<Value>,
    places: Arc<Semaphore>,
}

pub fn routes(facts: watch::Receiver<Value>) -> Router {
    let listeners = Listeners { facts, places: Arc::new(Semaphore::new(MAX_LISTENERS)) };
    Router::new().route("/events", get(upgrade)).with_state(listeners)
}

async fn upgrade(State(listeners): State<Listeners>, upgrade: WebSocketUpgrade) -> Response {
    let Ok(place) = listeners.places.try_acquire_owned() else {
        return (StatusCode::SERVICE_UNAVAILABLE, "Too many listeners.\n").into_response();
    };
    let upgrade = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
    upgrade.on_upgrade(async move |socket| {
        send_events(socket, listeners.facts).await;
        drop(place);
    })
}

/// Ends when the listener or the session has gone, or when the listener has missed an event.
async fn send_events(mut socket: WebSocket, mut facts: watch::Receiver<Value>) -> Option<()> {
    let mut pings = tokio::time::interval(PING_INTERVAL);
    let (mut events, mut next) = greeting(&facts.borrow_and_update());
    loop {
        for event in events.drain(..) {
            socket.send(Message::text(event.to_string())).await.ok()?;
        }
        tokio::select! {
            changed = facts.changed() => {
                changed.ok()?;
                let facts = facts.borrow_and_update();
                // After a rewind, the listener needs the status of that time.
                if next_number(&facts) < next {
                    (events, next) = greeting(&facts);
                } else {
                    events = news(&facts, &mut next)?;
                }
            }
            incoming = socket.recv() => drop(incoming?.ok()?),
            _ = pings.tick() => socket.send(Message::Ping(Default::default())).await.ok()?,
        }
    }
}

/// The retained status with the present countdown, and the number of the next publication.
fn greeting(facts: &Value) -> (Vec<Value>, u64) {
    let mut events: Vec<Value> = items(&facts["retained"]).filter_map(translate).collect();
    for status in events.iter_mut().filter(|event| event["permitJoinEnabled"] == true) {
        status["remainingMs"] = facts["remaining_ms"].clone();
    }
    (events, next_number(facts))
}

/// The events from number `next` on, or `None` if the session has forgotten some of them.
fn news(facts: &Value, next: &mut u64) -> Option<Vec<Value>> {
    let mut events = Vec::new();
    for message in items(&facts["published"]) {
        let number = message["number"].as_u64()?;
        if number > *next {
            return None;
        }
        if number == *next {
            *next += 1;
            events.extend(translate(message));
        }
    }
    Some(events)
}

/// The socket's form of an MQTT publication.
fn translate(message: &Value) -> Option<Value> {
    let name = message["name"].as_str()?;
    let payload: Map<String, Value> = serde_json::from_str(message["payload"].as_str()?).ok()?;
    let mut event = json!({ "type": format!("pairing/{name}") });
    if name == "status" {
        event["online"] = true.into();
    }
    // MQTT has the countdown under two names.
    for (field, value) in
        payload.into_iter().filter(|(field, _)| field != "permit_join_remaining_ms")
    {
        let renamed = RENAMED.iter().find(|(old, _)| *old == field);
        event[renamed.map_or(field.as_str(), |(_, new)| new)] = value;
    }
    Some(event)
}
