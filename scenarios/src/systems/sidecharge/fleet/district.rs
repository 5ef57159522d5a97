//! The homes that one thread serves in the order of their turns.

use sidetwin_sim_core::{Duration, Instant, Sink};

use super::Commons;
use super::account::Schedule;
use super::line::{Blocked, Line};
use super::member::{Limits, Member, PREFETCH_PARTS, Stop};
use super::turn::Queued;
use crate::driver::lend;

/// A home announces its frames up to this far ahead of its turn, and is parked before a later one.
/// That covers the wait for an ack or a repeat, and keeps the frames that the air holds few.
const LEAD: Duration = Duration::from_secs(4);

pub(super) struct District<'a> {
    pub line: Line<'a>,
    pub commons: Commons<'a>,
    schedule: &'a Schedule<'a>,
    /// A home is parked once it has had this many events in one go.
    events_max: u64,
}

impl<'a> District<'a> {
    /// Runs each of `members` until it first needs the quota or the air.
    pub fn start(
        members: &'a mut [Member],
        schedule: &'a Schedule<'a>,
        commons: Commons<'a>,
        events_max: u64,
        mut sink: Option<&mut dyn Sink>,
    ) -> Self {
        let mut district = Self { line: Line::default(), commons, schedule, events_max };
        let mut members = members.iter_mut();
        while let Some(member) = members.next() {
            if let Some(next) = members.as_slice().first().filter(|it| it.wakes_in(schedule)) {
                (0..PREFETCH_PARTS).for_each(|part| next.prefetch(part));
            }
            district.run_ahead(member, Instant::ZERO, lend(&mut sink));
        }
        district
    }

    /// Takes its homes to the end of the schedule, where they are the whole fleet.
    pub fn run_alone(&mut self, mut sink: Option<&mut dyn Sink>) {
        loop {
            if self.line.is_parked_within(0) {
                self.resume_parked(lend(&mut sink));
            } else if self.line.first_blocked().is_some() {
                self.serve_blocked(lend(&mut sink));
            } else {
                return;
            }
        }
    }

    /// Runs the first parked home on, which depends on no other.
    pub fn resume_parked(&mut self, sink: Option<&mut dyn Sink>) {
        if let Some(Queued(turn, member)) = self.line.pop_parked() {
            self.run_ahead(member, turn.at + LEAD, sink);
        }
    }

    /// Gives the first blocked home its turn, and runs it on. No other home may be able to affect
    /// that turn any more.
    pub fn serve_blocked(&mut self, mut sink: Option<&mut dyn Sink>) {
        if let Some(Queued(turn, member)) = self.line.pop_blocked() {
            member.take_turn(turn, self.schedule, &mut self.commons, lend(&mut sink));
            self.run_ahead(member, turn.at + LEAD, sink);
        }
    }

    /// Runs a home until it stops, and puts it in line.
    fn run_ahead(
        &mut self,
        member: &'a mut Member,
        send_before: Instant,
        sink: Option<&mut dyn Sink>,
    ) {
        let limits = Limits { send_before, events_max: self.events_max };
        match member.run_ahead(self.schedule, limits, self.commons.shared, sink) {
            Some(Stop::Blocked(turn)) if turn.at < send_before => {
                let needs_quota = member.needs_quota(turn);
                let silent_until = member.silent_until(turn.at, self.schedule);
                self.line.block(Blocked { home: Queued(turn, member), needs_quota, silent_until });
            }
            Some(Stop::Blocked(turn) | Stop::Paused(turn)) => self.line.park(Queued(turn, member)),
            None => {}
        }
    }
}
