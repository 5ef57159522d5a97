//! One home's link: it joins the stack, both directions and the tampers under one deadline.

use std::sync::Arc;

use sidetwin_sim_core::Instant;

use super::downlink::Downlinks;
use super::path::Path;
use super::stack::Stack;
use super::tamper::{Armed, Harm, Interference, TamperId, Tampering};
use super::uplink::Uplinks;
use super::{Air, Cause, Direction, LinkEvent, LinkSettings, MTU_BYTES, Payload, Profile, Tamper};

/// The Sidewalk link of one home.
///
/// Only [`Link::advance`] gives events. The other calls just move [`Link::deadline`], to their
/// `now` at the earliest. Time must not go backwards.
#[derive(Debug)]
pub struct Link {
    settings: Arc<LinkSettings>,
    deadline: Instant,
    stack: Stack,
    path: Path,
    uplinks: Uplinks,
    downlinks: Downlinks,
    tampers: Vec<Armed>,
    tampers_given: u32,
    /// Events from calls that have nowhere to put them.
    notices: Vec<LinkEvent>,
}

/// What a link may do with a physical radio while it runs ahead of others on its [`Air`].
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Access {
    /// Nothing.
    None,
    /// It may start a frame, which depends on no other link.
    Send,
    /// It may also learn how a frame has ended. For that, no link may be left that asks about an
    /// earlier time, or that has yet to announce a frame that starts earlier.
    Hear,
}

/// What a direction may use during one step.
pub(super) struct StepContext<'a> {
    pub now: Instant,
    pub ready: bool,
    pub settings: &'a LinkSettings,
    pub path: &'a mut Path,
    pub air: &'a mut Air,
    pub access: Access,
    pub out: &'a mut Vec<LinkEvent>,
}

impl StepContext<'_> {
    pub fn lose(&mut self, direction: Direction, payload: Payload, cause: Cause) {
        self.out.push(LinkEvent::Lost { direction, payload, cause });
    }

    /// Whether anything at all can reach the device now.
    pub fn reach_device(&self) -> Result<(), Cause> {
        match (self.path.outage, self.ready) {
            (true, _) => Err(Cause::Outage),
            (false, false) => Err(Cause::NotListening),
            (false, true) => Ok(()),
        }
    }
}

impl Link {
    /// An idle link whose stack is off. `settings` should have passed [`LinkSettings::validate`].
    pub fn new(settings: Arc<LinkSettings>, seed: u64, home: u32) -> Self {
        Self {
            deadline: Instant::NEVER,
            stack: Stack::Off,
            path: Path::new(&settings, seed, home),
            uplinks: Uplinks::new(seed, home),
            downlinks: Downlinks::new(&settings, seed, home),
            tampers: Vec::new(),
            tampers_given: 0,
            notices: Vec::new(),
            settings,
        }
    }

    /// When to call [`Link::advance`] next, or [`Instant::NEVER`] if the link is idle.
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Whether the stack believes that it is on the network.
    pub fn is_ready(&self) -> bool {
        self.stack.is_ready()
    }

    /// How many transmissions have ended, heard or not. Link retries and acks count.
    pub fn transmissions(&self) -> u64 {
        self.path.transmissions
    }

    /// Whether no message is under way, and the stack is not trying to join.
    pub fn is_idle(&self) -> bool {
        !matches!(self.stack, Stack::Joining { .. })
            && self.uplinks.deadline(self.is_ready()) == Instant::NEVER
            && self.downlinks.is_idle()
    }

    /// Does all that is due by `now`, and appends what happened to `out`.
    pub fn advance(&mut self, now: Instant, air: &mut Air, out: &mut Vec<LinkEvent>) {
        self.advance_with(Access::Hear, now, air, out);
    }

    /// Does the same as far as `access` allows, and tells whether that was all. If not, it gives no
    /// events, and a call with more access must follow at the same `now`.
    #[doc(hidden)]
    pub fn advance_with(
        &mut self,
        access: Access,
        now: Instant,
        air: &mut Air,
        out: &mut Vec<LinkEvent>,
    ) -> bool {
        let access = if air.0.is_some() { access } else { Access::Hear };
        let first_event = out.len();
        out.append(&mut self.notices);
        while self.deadline <= now && self.deadline != Instant::NEVER {
            let at = self.deadline;
            if !self.step(at, air, access, out) {
                self.notices.extend(out.drain(first_event..));
                return false;
            }
            self.plan(at);
        }
        true
    }

    /// The link announces no further frame that starts before the time that this gives, whatever
    /// it hears. `called_at` is the first time from `now` on at which its owner may call it
    /// unprompted. The device may also answer its events at once, and the cloud may answer an
    /// uplink with a downlink. Nobody may answer the events that are only for the trace.
    #[doc(hidden)]
    pub fn silent_until(&self, now: Instant, called_at: Instant) -> Instant {
        let settings = &*self.settings;
        // A message after a reboot need not wait for the one that has taken the next access delay.
        let uplink_delay = self.path.next_access_delay().min(settings.join_time);
        let reaction = uplink_delay.min(settings.downlink_latency);
        let called_at = if self.notices.is_empty() { called_at } else { now };
        let uplinks = self.uplinks.silent_until(now, settings, reaction);
        let downlinks = self.downlinks.silent_until(now, settings.window_interval, reaction);
        (called_at.min(self.stack.deadline()) + reaction).min(uplinks).min(downlinks).max(now)
    }

    /// Asks the processor to fetch what a message needs from the heap into its cache.
    #[doc(hidden)]
    pub fn prefetch(&self) {
        self.uplinks.prefetch();
        self.downlinks.prefetch();
        self.path.prefetch();
    }

    /// The device has booted. A stack that was running is stopped first.
    pub fn start_stack(&mut self, now: Instant) {
        if self.stack != Stack::Off {
            self.stop_stack(now);
        }
        self.stack = Stack::joining(now, self.path.outage, &self.settings);
        self.plan(now);
    }

    /// The device has lost power or is rebooting. It forgets its queued uplinks and is told
    /// nothing, not even `Ready(false)`. Transmissions already on their way still arrive.
    pub fn stop_stack(&mut self, now: Instant) {
        self.stack = Stack::Off;
        self.uplinks.forget_queue();
        self.notices.retain(|event| !matches!(event, LinkEvent::SendFailed { .. }));
        self.plan(now);
    }

    /// Takes the network away from this home, or brings it back.
    pub fn set_outage(&mut self, now: Instant, down: bool) {
        if self.path.outage != down {
            self.path.outage = down;
            self.stack = self.stack.after_outage_change(now, down, &self.settings);
            self.plan(now);
        }
    }

    /// Queues a message from the device. Exactly one `UplinkConfirmed` or `SendFailed` with `tag`
    /// follows, unless the message is oversize or the stack stops first.
    pub fn send_uplink(&mut self, now: Instant, bytes: &[u8], tag: u32) {
        let direction = Direction::Up;
        match self.admit(direction, bytes) {
            Some((payload, tampering)) if self.uplinks.has_room(&self.settings) => {
                self.uplinks.push(now, self.settings.uplink_ttl, payload, tampering, tag);
            }
            Some((payload, _)) => {
                self.notices.push(LinkEvent::Lost { direction, payload, cause: Cause::QueueFull });
                self.notices.push(LinkEvent::SendFailed { tag });
            }
            None => {}
        }
        self.plan(now);
    }

    /// Queues a message from the cloud, which is never told what became of it.
    pub fn send_downlink(&mut self, now: Instant, bytes: &[u8]) {
        if let Some((payload, tampering)) = self.admit(Direction::Down, bytes) {
            self.downlinks.push(now, self.settings.downlink_latency, payload, tampering);
        }
        self.plan(now);
    }

    /// Lies in wait for a message that has yet to be sent. Several tampers count independently,
    /// and may strike the same message.
    pub fn tamper(&mut self, tamper: Tamper) {
        self.tamper_in_a_row(tamper, 1);
    }

    /// As [`Link::tamper`], for `count` matching messages in a row from the `nth` on.
    pub fn tamper_in_a_row(&mut self, tamper: impl Into<Interference>, count: u32) -> TamperId {
        let (id, tamper) = (TamperId(self.tampers_given), tamper.into());
        self.tampers_given = self.tampers_given.wrapping_add(1);
        if count > 0 {
            self.tampers.push(Armed { id, tamper, remaining: count, has_struck: false });
        }
        id
    }

    /// Whether this tamper still waits for its first message.
    pub fn is_waiting(&self, id: TamperId) -> bool {
        self.tampers.iter().any(|armed| armed.id == id && !armed.has_struck)
    }

    /// Removes the tampers that have yet to strike, or to strike again.
    pub fn forget_tampers(&mut self) {
        self.tampers.clear();
    }

    /// Takes `loss`, `up_loss`, `down_loss` and `burst` from `settings`. The other fields stay as
    /// they were, since messages under way were timed by them.
    pub fn reconfigure(&mut self, settings: Arc<LinkSettings>) {
        self.path.configure_loss(&settings);
    }

    /// Checks a new message's size, and shows it to the tampers.
    fn admit(&mut self, direction: Direction, bytes: &[u8]) -> Option<(Payload, Tampering)> {
        let mut payload = Payload::from_slice(&bytes[..bytes.len().min(MTU_BYTES)]).ok()?;
        if bytes.len() > MTU_BYTES {
            let cause = Cause::Oversize { bytes: bytes.len().try_into().unwrap_or(u32::MAX) };
            self.notices.push(LinkEvent::Lost { direction, payload, cause });
            return None;
        }
        let mut tampering = Tampering::default();
        for armed in &mut self.tampers {
            if armed.tamper.selects(direction, bytes) {
                (armed.remaining, armed.has_struck) = (armed.remaining - 1, true);
                match armed.tamper.harm {
                    Harm::Truncate { kept_bytes } => payload.truncate(kept_bytes),
                    Harm::Act(action) => {
                        tampering.add(action);
                        let payload = payload.clone();
                        self.notices.push(LinkEvent::Tampered { direction, payload, action });
                    }
                }
            }
        }
        self.tampers.retain(|armed| armed.remaining > 0);
        Some((payload, tampering))
    }

    /// Does one thing that is due, and tells whether `access` was enough for that.
    #[inline]
    fn step(
        &mut self,
        now: Instant,
        air: &mut Air,
        access: Access,
        out: &mut Vec<LinkEvent>,
    ) -> bool {
        if self.stack.deadline() <= now {
            self.stack = self.stack.after_deadline();
            out.push(LinkEvent::Ready(self.is_ready()));
            return true;
        }
        // Downlinks go first, so that their ack takes the radio before a waiting uplink does.
        let downlink_is_due = self.downlink_deadline(now) <= now;
        let (ready, settings, path) = (self.is_ready(), &*self.settings, &mut self.path);
        let mut turn = StepContext { now, ready, settings, path, air, access, out };
        if downlink_is_due { self.downlinks.step(&mut turn) } else { self.uplinks.step(&mut turn) }
    }

    fn plan(&mut self, now: Instant) {
        let uplinks = self.uplinks.deadline(self.is_ready());
        let next = self.stack.deadline().min(uplinks).min(self.downlink_deadline(now));
        self.deadline = if self.notices.is_empty() { next.max(now) } else { now };
    }

    #[inline]
    fn downlink_deadline(&self, now: Instant) -> Instant {
        if self.downlinks.is_idle() {
            return Instant::NEVER;
        }
        let interval = self.settings.window_interval;
        let listens_until = match self.settings.profile {
            _ if self.path.outage || !self.is_ready() => Instant::ZERO,
            Profile::B => Instant::NEVER,
            Profile::A { windows } => {
                self.uplinks.last_heard.map_or(Instant::ZERO, |at| at + interval * windows.into())
            }
        };
        self.downlinks.deadline(now, listens_until, interval)
    }
}
