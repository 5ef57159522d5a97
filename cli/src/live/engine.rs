//! Paces a session by the wall clock, and applies what the page sends. It never waits for a browser.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time;

use axum::extract::ws::Utf8Bytes;
use serde_json::{Map, Value, json};
use sidetwin_scenarios::live::{Files, Inside, Session};
use sidetwin_sim_core::Duration;
use tokio::sync::{oneshot, watch};

use super::state;
use crate::progress;

/// Half a tick of the LEDs.
const FRAME: time::Duration = time::Duration::from_millis(50);
/// After a stall, the time missed is not made up. With `MAX_SPEED`, this bounds a frame's work.
const LONGEST_FRAME: time::Duration = time::Duration::from_millis(250);
const MAX_SPEED: u64 = 3600;
const MAX_WAIT: Duration = Duration::from_days(1);
/// How many earlier shell lines, and how many steps, a page can recall.
const RECALLED: usize = 50;

/// A message from a page, and where its answer goes.
pub struct Request {
    pub text: Utf8Bytes,
    pub answer: oneshot::Sender<Value>,
}

/// Something outside, besides the pages, that acts on a session and hears of it.
pub trait Peer {
    /// Applies what has come in, and tells whether the session changed.
    fn receive(&mut self, session: &mut Session) -> bool;

    /// Takes the system's facts after a change.
    fn forward(&mut self, facts: &Value);
}

pub struct Engine {
    session: Session,
    peer: Option<Box<dyn Peer>>,
    running: bool,
    speed: u64,
    typed: Recall,
    acted: Recall,
    first_plots: Vec<String>,
}

/// What the user has entered in one field, oldest first and each text once.
#[derive(Default)]
struct Recall(VecDeque<String>);

impl Recall {
    fn add(&mut self, text: &str) {
        self.0.retain(|earlier| earlier != text);
        if self.0.len() == RECALLED {
            self.0.pop_front();
        }
        self.0.push_back(text.to_owned());
    }
}

#[expect(clippy::disallowed_methods, reason = "it decides how far to run, never what happens")]
fn wall_clock() -> time::Instant {
    time::Instant::now()
}

impl Engine {
    pub fn new(session: Session, peer: Option<Box<dyn Peer>>, running: bool) -> Self {
        let (first_plots, (typed, acted)) = (state::first_plots(&session), Default::default());
        Self { session, peer, running, speed: 1, typed, acted, first_plots }
    }

    /// Runs until Ctrl-C, or until the server has gone.
    pub fn run(mut self, requests: Receiver<Request>, states: watch::Sender<Utf8Bytes>) {
        let mut paced_until = wall_clock();
        while !progress::is_interrupted() {
            let mut changed = match requests.recv_timeout(FRAME) {
                Ok(Request { text, answer }) => {
                    let outcome = self.apply(&text).unwrap_or_else(|cause| json!({"error": cause}));
                    // A page asks for plots after each state, so they must not bring another.
                    let only_looks = outcome.get("plots").is_some();
                    answer.send(outcome).ok();
                    self.running || !only_looks
                }
                Err(RecvTimeoutError::Timeout) => self.running,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            if let Some(peer) = &mut self.peer {
                changed |= peer.receive(&mut self.session);
            }
            let now = wall_clock();
            let elapsed = (now - std::mem::replace(&mut paced_until, now)).min(LONGEST_FRAME);
            if self.running {
                let time = Duration::from_millis(elapsed.as_micros() as u64 * self.speed / 1000);
                self.running = self.session.wait(time).is_ok();
            }
            if changed {
                let inside = self.session.inside();
                if let Some(peer) = &mut self.peer {
                    peer.forward(&inside.facts);
                }
                states.send_replace(self.describe(inside));
            }
        }
    }

    fn apply(&mut self, text: &str) -> Result<Value, String> {
        let message: Map<String, Value> = serde_json::from_str(text).unwrap_or_default();
        let only = message.iter().next().filter(|_| message.len() == 1);
        match only.map(|(verb, argument)| (verb.as_str(), argument)) {
            Some(("act", Value::String(step))) => {
                self.session.act(step, Files::Refused)?;
                self.acted.add(step);
            }
            Some(("type", Value::String(line))) => {
                self.session.type_line(line)?;
                self.typed.add(line);
            }
            Some(("rewind", Value::String(time))) => {
                self.session.rewind(time.parse::<Duration>()?.into());
                self.running = false;
            }
            Some(("plot", request)) => return state::plots(&self.session, request),
            Some(("run", Value::Bool(running))) => {
                if *running {
                    self.session.after(Duration::from_secs(self.speed))?;
                }
                self.running = *running;
            }
            Some(("speed", speed)) => {
                let speed = speed.as_u64().filter(|speed| (1..=MAX_SPEED).contains(speed));
                self.speed = speed.ok_or(format!("a speed is a whole number, 1 to {MAX_SPEED}"))?;
            }
            Some(("wait", Value::String(time))) => match time.parse()? {
                time if time > MAX_WAIT => return Err(format!("wait at most {MAX_WAIT} at once")),
                time => self.session.wait(time)?,
            },
            Some(("save", _)) => {
                let saved = self.session.save()?;
                return Ok(json!({"saved": saved.text, "digest": saved.digest.to_string()}));
            }
            _ => {
                return Err(
                    "a message is one of act, type, run, speed, wait, rewind, plot and save".into(),
                );
            }
        }
        Ok(json!({"done": true}))
    }

    pub fn state(&mut self) -> Utf8Bytes {
        let inside = self.session.inside();
        self.describe(inside)
    }

    fn describe(&self, inside: Inside) -> Utf8Bytes {
        let mut state = state::describe(&self.session, inside);
        state["running"] = self.running.into();
        state["speed"] = self.speed.into();
        state["recall"] = json!({"type": self.typed.0, "act": self.acted.0});
        state["first_plots"] = json!(self.first_plots);
        json!({"state": state}).to_string().into()
    }
}
