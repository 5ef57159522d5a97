//! From the device's send queue to the cloud, and the link ack back.
//!
//! Each message retries on its own schedule. Otherwise one with a lost ack would hold up the last
//! message before a reboot.

use std::mem;

use sidetwin_sim_core::{Agenda, Duration, Instant, Stream, prefetch};

use super::link::{Access, StepContext};
use super::path::{Receptions, Transmission};
use super::tamper::Tampering;
use super::{Cause, Direction, LinkEvent, LinkSettings, Payload};

const SEQ_MASK: u64 = (1 << 14) - 1;

#[derive(Clone, Debug)]
struct Message {
    /// Never repeats. Its low bits are the sequence number.
    id: u64,
    payload: Payload,
    tampering: Tampering,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Waiting for its next attempt, and for the stack to be ready.
    Resting,
    /// Waiting out the access delay, or for the radio.
    Contending,
    /// A step on the agenda will decide the attempt.
    Sent,
    /// Waiting in vain for the ack of its last attempt.
    Exhausted,
}

#[derive(Debug)]
struct Queued {
    message: Message,
    tag: u32,
    stage: Stage,
    due: Instant,
    expires: Instant,
    attempts: u16,
    /// Counted from before the access delay, so that those delays do not add up.
    retry_at: Instant,
}

impl Queued {
    fn deadline(&self, ready: bool) -> Instant {
        match self.stage {
            Stage::Sent => Instant::NEVER,
            Stage::Resting | Stage::Contending if !ready => self.expires,
            _ => self.due.min(self.expires),
        }
    }
}

/// What happens outside the device, and so survives its reboot.
#[derive(Debug)]
enum Step {
    TransmissionEnds {
        message: Message,
        transmission: Transmission,
    },
    AckEnds {
        id: u64,
        transmission: Transmission,
    },
    /// Without an id it is a replay, and takes a new one.
    Arrives {
        id: Option<u64>,
        payload: Payload,
        rssi_dbm: i16,
    },
}

#[derive(Debug)]
pub(super) struct Uplinks {
    queue: Vec<Queued>,
    steps: Agenda<Step>,
    next_id: u64,
    /// When the newest message makes its first attempt.
    newest_start: Instant,
    /// When a gateway last heard a message since the boot. Profile A's windows follow it.
    pub last_heard: Option<Instant>,
    copies: Box<Stream>,
}

impl Uplinks {
    pub fn new(seed: u64, home: u32) -> Self {
        Self {
            queue: Vec::new(),
            steps: Agenda::default(),
            next_id: 0,
            newest_start: Instant::ZERO,
            last_heard: None,
            copies: Stream::new(seed, home, "link.copies").into(),
        }
    }

    pub fn has_room(&self, settings: &LinkSettings) -> bool {
        self.queue.len() < settings.uplink_queue.into()
    }

    pub fn push(
        &mut self,
        now: Instant,
        ttl: Duration,
        payload: Payload,
        tampering: Tampering,
        tag: u32,
    ) {
        let message = Message { id: self.take_id(), payload, tampering };
        self.queue.push(Queued {
            message,
            tag,
            stage: Stage::Resting,
            due: now,
            expires: now + ttl,
            attempts: 0,
            retry_at: now,
        });
    }

    pub fn prefetch(&self) {
        prefetch::value(&self.queue[..]);
        self.steps.prefetch();
    }

    pub fn forget_queue(&mut self) {
        self.queue.clear();
        self.last_heard = None;
        self.newest_start = Instant::ZERO;
    }

    pub fn deadline(&self, ready: bool) -> Instant {
        let deadlines = self.queue.iter().map(|queued| queued.deadline(ready));
        deadlines.fold(self.steps.deadline(), Instant::min)
    }

    /// No frame that has yet to be announced starts before the time that this gives, apart from
    /// those of new messages. Those go on the air `reaction` after the app has heard something.
    pub fn silent_until(
        &self,
        now: Instant,
        settings: &LinkSettings,
        reaction: Duration,
    ) -> Instant {
        let of_queue = self.queue.iter().map(|queued| {
            let attempt_at = match queued.stage {
                Stage::Resting | Stage::Contending => queued.due,
                Stage::Sent => queued.retry_at,
                Stage::Exhausted => queued.due + reaction,
            };
            attempt_at.min(queued.expires.max(now) + reaction)
        });
        let reply_latency = settings.uplink_latency + settings.downlink_latency;
        let of_steps = self.steps.iter().map(|(at, step)| match step {
            Step::TransmissionEnds { .. } => at + settings.ack_latency.min(reply_latency),
            Step::AckEnds { .. } => at + reaction,
            Step::Arrives { .. } => at + settings.downlink_latency,
        });
        of_queue.chain(of_steps).min().unwrap_or(Instant::NEVER)
    }

    /// Does one thing that is due, and tells whether its access to the air was enough for that.
    pub fn step(&mut self, turn: &mut StepContext<'_>) -> bool {
        let hears = |step| !matches!(step, &Step::Arrives { .. });
        if turn.access < Access::Hear && self.steps.due(turn.now).next().is_some_and(hears) {
            return false;
        }
        match self.steps.pop_due(turn.now) {
            Some(Step::TransmissionEnds { message, transmission }) => {
                self.land(turn, message, transmission)
            }
            Some(Step::AckEnds { id, transmission }) => {
                let outcome = turn.path.hear_down(turn.air, transmission);
                self.settle(turn, id, outcome);
            }
            Some(Step::Arrives { id, payload, rssi_dbm }) => {
                let seq = (id.unwrap_or_else(|| self.take_id()) & SEQ_MASK) as u16;
                turn.out.push(LinkEvent::UplinkArrived { payload, seq, rssi_dbm });
            }
            None => return self.first_due(turn).is_none_or(|index| self.serve(turn, index)),
        }
        true
    }

    fn first_due(&self, turn: &StepContext<'_>) -> Option<usize> {
        self.queue.iter().position(|queued| queued.deadline(turn.ready) <= turn.now)
    }

    fn serve(&mut self, turn: &mut StepContext<'_>, index: usize) -> bool {
        let queued = &self.queue[index];
        if queued.stage == Stage::Exhausted {
            self.fail(turn, index, Cause::GaveUp);
        } else if queued.expires <= turn.now {
            self.fail(turn, index, Cause::Expired);
        } else if self.contend(turn, index) <= turn.now {
            if turn.access < Access::Send {
                return false;
            }
            let queued = &mut self.queue[index];
            queued.stage = Stage::Sent;
            queued.attempts += 1;
            let message = queued.message.clone();
            let transmission = turn.path.send_up(turn.now, turn.air, message.payload.len());
            self.steps.push(transmission.end, Step::TransmissionEnds { message, transmission });
        }
        true
    }

    /// Works out when a message that is due may go on the air.
    fn contend(&mut self, turn: &mut StepContext<'_>, index: usize) -> Instant {
        let queued = &mut self.queue[index];
        if queued.stage == Stage::Resting {
            queued.stage = Stage::Contending;
            queued.retry_at = turn.now + turn.settings.retry_interval;
            queued.due = turn.now + turn.path.draw_access_delay(turn.air, queued.attempts > 0);
            if queued.attempts == 0 {
                // The access delay must not reorder first attempts.
                queued.due = queued.due.max(self.newest_start);
                self.newest_start = queued.due;
            }
        }
        queued.due = queued.due.max(turn.path.device_busy_until());
        // The device listens for an ack, since it cannot know whether the gateway is free for it.
        for (end, step) in self.steps.iter() {
            if matches!(step, Step::AckEnds { transmission, .. } if transmission.start <= turn.now)
            {
                queued.due = queued.due.max(end);
            }
        }
        queued.due
    }

    fn land(&mut self, turn: &mut StepContext<'_>, message: Message, transmission: Transmission) {
        let ack_at = turn.now + turn.settings.ack_latency;
        let id = message.id;
        let heard = match message.tampering.dropped {
            true => Err(Cause::Dropped),
            false => turn.path.hear_up(turn.air, transmission),
        };
        match heard {
            Ok(receptions) => {
                self.last_heard = Some(turn.now);
                self.forward(turn, &message, &receptions);
                if let Some(best) = receptions.iter().max_by_key(|reception| reception.rssi_dbm) {
                    let transmission = turn.path.send_down(ack_at, turn.air, Some(best.gateway), 0);
                    self.steps.push(transmission.end, Step::AckEnds { id, transmission });
                }
            }
            Err(cause) => {
                turn.lose(Direction::Up, message.payload, cause);
                if let Some(index) = self.find(id) {
                    self.plan_retry(turn.settings, index, ack_at);
                }
            }
        }
    }

    /// Sends the cloud a copy from each gateway, and those that tampers ask for.
    fn forward(&mut self, turn: &StepContext<'_>, message: &Message, receptions: &Receptions) {
        let Some((first, others)) = receptions.split_first() else { return };
        let Message { id, payload, tampering } = message;
        let at = turn.now + turn.settings.uplink_latency + tampering.delay;
        let copy = |id, rssi_dbm| Step::Arrives { id, payload: payload.clone(), rssi_dbm };
        self.steps.push(at, copy(Some(*id), first.rssi_dbm));
        for other in others {
            let lag = self.copies.duration(Duration::ZERO, turn.settings.copy_spread);
            self.steps.push(at + lag, copy(Some(*id), other.rssi_dbm));
        }
        for gap in tampering.duplicates() {
            self.steps.push(at + *gap, copy(Some(*id), first.rssi_dbm));
        }
        for gap in tampering.replays() {
            self.steps.push(at + *gap, copy(None, first.rssi_dbm));
        }
        // A link retry must not repeat them.
        if let Some(index) = self.find(*id) {
            self.queue[index].message.tampering.repeats = None;
        }
    }

    /// Takes the outcome of an ack, unless a reboot has forgotten its message.
    fn settle(&mut self, turn: &mut StepContext<'_>, id: u64, outcome: Result<(), Cause>) {
        let Some(index) = self.find(id) else { return };
        match outcome {
            Ok(()) => {
                turn.out.push(LinkEvent::UplinkConfirmed { tag: self.queue.remove(index).tag })
            }
            Err(cause) => {
                let payload = self.queue[index].message.payload.clone();
                turn.out.push(LinkEvent::AckLost { direction: Direction::Up, payload, cause });
                self.plan_retry(turn.settings, index, turn.now);
            }
        }
    }

    fn plan_retry(&mut self, settings: &LinkSettings, index: usize, earliest: Instant) {
        let queued = &mut self.queue[index];
        let exhausted = queued.attempts > settings.retries.into();
        queued.stage = if exhausted { Stage::Exhausted } else { Stage::Resting };
        queued.due = queued.retry_at.max(earliest);
    }

    fn fail(&mut self, turn: &mut StepContext<'_>, index: usize, cause: Cause) {
        let Queued { message, tag, .. } = self.queue.remove(index);
        turn.lose(Direction::Up, message.payload, cause);
        turn.out.push(LinkEvent::SendFailed { tag });
    }

    fn find(&self, id: u64) -> Option<usize> {
        self.queue.iter().position(|queued| queued.message.id == id)
    }

    fn take_id(&mut self) -> u64 {
        let following = self.next_id + 1;
        mem::replace(&mut self.next_id, following)
    }
}
