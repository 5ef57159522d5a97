//! From the network's queue, through a receive window, to the device.

use std::collections::VecDeque;

use sidetwin_sim_core::{Agenda, Duration, Instant, Stream, prefetch};

use super::link::{Access, StepContext};
use super::path::Transmission;
use super::tamper::Tampering;
use super::{Cause, Direction, LinkEvent, LinkSettings, Payload};

#[derive(Debug)]
struct Queued {
    payload: Payload,
    tampering: Tampering,
    reaches_gateway: Instant,
    expires: Instant,
    attempts: u16,
    /// The device has it, and filters out repeats.
    delivered: bool,
}

#[derive(Debug)]
enum Step {
    Enqueue {
        payload: Payload,
        tampering: Tampering,
        latency: Duration,
    },
    /// Whether the gateway was free is known just after the start.
    TransmissionBegun(Transmission),
    TransmissionEnds(Transmission),
    AckEnds(Transmission),
    Duplicate(Payload),
}

#[derive(Debug)]
pub(super) struct Downlinks {
    /// All have the same lifetime, so the head is also the first to expire.
    queue: VecDeque<Queued>,
    steps: Agenda<Step>,
    /// The head, or its ack, is on the air.
    in_flight: bool,
    /// Windows before this have been used.
    unused_from: Instant,
    /// Where this device's windows lie on the grid.
    phase: Duration,
}

impl Downlinks {
    pub fn new(settings: &LinkSettings, seed: u64, home: u32) -> Self {
        // A shared gateway could serve only one of the homes whose windows coincide.
        let phase = match settings.couples_homes() {
            true => {
                Stream::new(seed, home, "link.window").below(settings.window_interval.as_micros())
            }
            false => 0,
        };
        Self {
            queue: VecDeque::new(),
            steps: Agenda::default(),
            in_flight: false,
            unused_from: Instant::ZERO,
            phase: Duration::from_micros(phase),
        }
    }

    /// A delayed message stays out of the queue meanwhile, so it neither blocks it nor expires.
    pub fn push(
        &mut self,
        now: Instant,
        latency: Duration,
        payload: Payload,
        tampering: Tampering,
    ) {
        self.steps.push(now + tampering.delay, Step::Enqueue { payload, tampering, latency });
    }

    pub fn prefetch(&self) {
        if let Some(head) = self.queue.front() {
            prefetch::value(head);
            self.steps.prefetch();
        }
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.steps.deadline() == Instant::NEVER
    }

    /// The device can be reached in windows before `listens_until`.
    pub fn deadline(&self, now: Instant, listens_until: Instant, interval: Duration) -> Instant {
        let Some(head) = self.queue.front().filter(|_| !self.in_flight) else {
            return self.steps.deadline();
        };
        let earliest = now.max(head.reaches_gateway).max(self.unused_from);
        let window = self.first_window(earliest, interval);
        let usable = (earliest..listens_until).contains(&window);
        self.steps.deadline().min(head.expires).min(if usable { window } else { Instant::NEVER })
    }

    fn first_window(&self, earliest: Instant, interval: Duration) -> Instant {
        let origin = Instant::from(self.phase);
        origin + interval * (earliest - origin).as_micros().div_ceil(interval.as_micros().max(1))
    }

    /// As [`Uplinks::silent_until`](super::uplink::Uplinks::silent_until).
    pub fn silent_until(&self, now: Instant, interval: Duration, reaction: Duration) -> Instant {
        let of_steps = self.steps.iter().map(|(at, step)| match step {
            Step::Enqueue { latency, .. } => at + *latency,
            // The device acknowledges at once.
            Step::TransmissionBegun(sent) | Step::TransmissionEnds(sent) => sent.end,
            Step::AckEnds(_) => Instant::NEVER,
            Step::Duplicate(_) => at + reaction,
        });
        let of_queue = self.queue.iter().map(|queued| {
            self.first_window(now.max(queued.reaches_gateway).max(self.unused_from), interval)
        });
        of_steps.chain(of_queue).min().unwrap_or(Instant::NEVER)
    }

    /// Does one thing that is due, and tells whether its access to the air was enough for that.
    pub fn step(&mut self, turn: &mut StepContext<'_>) -> bool {
        let needed = match self.steps.due(turn.now).next() {
            Some(Step::Enqueue { .. } | Step::Duplicate(_)) => Access::None,
            Some(_) => Access::Hear,
            None => Access::Send,
        };
        if turn.access < needed {
            return false;
        }
        match self.steps.pop_due(turn.now) {
            Some(Step::Enqueue { payload, tampering, latency }) => {
                self.enqueue(turn, payload, tampering, latency);
            }
            Some(Step::TransmissionBegun(transmission)) => self.check_gateway(turn, transmission),
            Some(Step::TransmissionEnds(transmission)) => self.land(turn, transmission),
            Some(Step::AckEnds(transmission)) => self.land_ack(turn, transmission),
            Some(Step::Duplicate(payload)) => match turn.reach_device() {
                Ok(()) => turn.out.push(LinkEvent::DownlinkArrived { payload }),
                Err(cause) => turn.lose(Direction::Down, payload, cause),
            },
            None => self.serve_head(turn),
        }
        true
    }

    fn enqueue(
        &mut self,
        turn: &mut StepContext<'_>,
        payload: Payload,
        tampering: Tampering,
        latency: Duration,
    ) {
        if self.queue.len() >= turn.settings.downlink_queue.into() {
            return turn.lose(Direction::Down, payload, Cause::QueueFull);
        }
        self.queue.push_back(Queued {
            payload,
            tampering,
            reaches_gateway: turn.now + latency,
            expires: turn.now + turn.settings.downlink_ttl,
            attempts: 0,
            delivered: false,
        });
    }

    fn serve_head(&mut self, turn: &mut StepContext<'_>) {
        let Some(head) = self.queue.front_mut() else { return };
        if head.expires <= turn.now {
            return self.discard_head(turn, Cause::Expired);
        }
        self.unused_from = turn.now.successor();
        self.in_flight = true;
        let transmission = turn.path.send_down(turn.now, turn.air, None, head.payload.len());
        let begun_at = turn.now.successor().min(transmission.end);
        self.steps.push(begun_at, Step::TransmissionBegun(transmission));
    }

    /// A busy gateway lets the window pass, which costs the message no attempt.
    fn check_gateway(&mut self, turn: &mut StepContext<'_>, transmission: Transmission) {
        let Some(head) = self.queue.front_mut() else { return };
        self.in_flight = turn.path.find_frame(turn.now, turn.air, transmission).is_ok();
        if self.in_flight {
            head.attempts += 1;
            turn.path.occupy_device(transmission.end);
            self.steps.push(transmission.end, Step::TransmissionEnds(transmission));
        }
    }

    fn land(&mut self, turn: &mut StepContext<'_>, transmission: Transmission) {
        let Some(head) = self.queue.front_mut() else { return };
        let heard = match head.tampering.dropped {
            true => Err(Cause::Dropped),
            false => turn.reach_device().and_then(|()| turn.path.hear_down(turn.air, transmission)),
        };
        if let Err(cause) = heard {
            turn.lose(Direction::Down, head.payload.clone(), cause);
            return self.retry_or_give_up(turn);
        }
        let ack = turn.path.send_up(turn.now, turn.air, 0);
        self.steps.push(ack.end, Step::AckEnds(ack));
        if head.delivered {
            return;
        }
        head.delivered = true;
        turn.out.push(LinkEvent::DownlinkArrived { payload: head.payload.clone() });
        for gap in head.tampering.duplicates() {
            self.steps.push(turn.now + *gap, Step::Duplicate(head.payload.clone()));
        }
        for gap in head.tampering.replays() {
            let (payload, tampering) = (head.payload.clone(), Tampering::default());
            self.steps.push(
                turn.now + *gap,
                Step::Enqueue { payload, tampering, latency: Duration::ZERO },
            );
        }
    }

    fn land_ack(&mut self, turn: &mut StepContext<'_>, transmission: Transmission) {
        let Some(head) = self.queue.front() else { return };
        if let Err(cause) = turn.path.hear_up(turn.air, transmission) {
            let payload = head.payload.clone();
            turn.out.push(LinkEvent::AckLost { direction: Direction::Down, payload, cause });
            return self.retry_or_give_up(turn);
        }
        self.in_flight = false;
        self.queue.pop_front();
    }

    fn retry_or_give_up(&mut self, turn: &mut StepContext<'_>) {
        self.in_flight = false;
        if self.queue.front().is_some_and(|head| head.attempts > turn.settings.retries.into()) {
            self.discard_head(turn, Cause::GaveUp);
        }
    }

    /// A message that lacks only its ack has not been lost.
    fn discard_head(&mut self, turn: &mut StepContext<'_>, cause: Cause) {
        if let Some(head) = self.queue.pop_front().filter(|head| !head.delivered) {
            turn.lose(Direction::Down, head.payload, cause);
        }
    }
}
