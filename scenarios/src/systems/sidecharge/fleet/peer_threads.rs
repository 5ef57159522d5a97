//! Several threads for homes on a physical radio.
//!
//! A home needs the air every few microseconds of work, which is too often to pass homes or the air
//! between processors. So each thread keeps a district of homes and a replica of the air, as a
//! [`Peer`] of the others.

use std::cell::LazyCell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, TryLockError};

use sidetwin_sim_core::Duration;

use super::super::site::Shared;
use super::Commons;
use super::account::Schedule;
use super::channel::Channel;
use super::district::District;
use super::member::Member;
use super::peer::Peer;

/// Whether threads pay is decided anew after this time.
pub(super) const STRETCH_MAX: Duration = Duration::from_hours(1);
/// Each district handles the frames of all, so more would gain little.
const DISTRICTS_MAX: usize = 4;
/// A home that has every tick delivered is parked after this many, or the other districts would
/// wait for the whole of its run.
const EVENTS_MAX: u64 = 200;
/// After this many polls in vain, which is under a millisecond, another thread is probably absent.
const POLLS_MAX: u32 = 10_000;
/// A promise reaches about a second ahead. With less work in a second, the threads only take turns.
const EVENTS_PER_SECOND_MIN: u64 = 10;
/// If threads are absent more often than this, they lack a processor each.
const EVENTS_PER_ABSENCE_MIN: u64 = 5_000;
/// A thread stands in for a few turns at a time, so only this many add up to an absence.
const STAND_INS_PER_ABSENCE: u64 = 100;
const REST_STRETCHES_MAX: u32 = 32;

/// Peers wait for each other, so they can be slower than one thread. While they do not pay, this
/// leaves them out, for longer each time. It changes no result.
#[derive(Default)]
pub(super) struct Backoff {
    /// How many stretches to leave out after the next one that does not pay.
    next_rest: u32,
    stretches_left: u32,
}

impl Backoff {
    /// Whether to use threads for the next stretch.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.stretches_left == 0;
        self.stretches_left = self.stretches_left.saturating_sub(1);
        is_due
    }

    /// Takes note of a stretch on threads.
    pub fn note(&mut self, length: Duration, events: u64, absences: u64) {
        let is_busy = length * EVENTS_PER_SECOND_MIN <= Duration::from_secs(events);
        let has_paid = is_busy && absences * EVENTS_PER_ABSENCE_MIN <= events;
        // One bad stretch may be chance, so the first rest is none.
        (self.stretches_left, self.next_rest) = match has_paid {
            true => (0, 0),
            false => (self.next_rest, (2 * self.next_rest + 1).min(REST_STRETCHES_MAX)),
        };
    }
}

/// Takes all of `members` to the end of `schedule`. Gives how often a thread was absent.
pub(super) fn run(
    members: &mut [Member],
    schedule: &Schedule<'_>,
    Commons { shared, quota }: Commons<'_>,
) -> u64 {
    let threads = rayon::current_num_threads().min(DISTRICTS_MAX);
    let parts = members.chunks_mut(members.len().div_ceil(threads));
    let mut replicas: Vec<Option<Shared>> = (0..parts.len()).map(|_| None).collect();
    let (mesh, original) = (Channel::mesh(parts.len()), &*shared);
    let mut peers = Vec::new();
    for ((members, replica), channels) in parts.zip(&mut replicas).zip(mesh) {
        // Its own thread builds each peer, so that their memory lies apart.
        peers.push(Mutex::new(LazyCell::new(move || {
            let commons = Commons { shared: replica.insert(original.replica()), quota };
            Peer::new(District::start(members, schedule, commons, EVENTS_MAX, None), channels)
        })));
    }
    let absences = AtomicU64::new(0);
    rayon::scope(|scope| {
        let (peers, absences) = (&peers[..], &absences);
        for own in 1..peers.len() {
            scope.spawn(move |_| work(peers, own, absences));
        }
        work(peers, 0, absences);
    });
    drop(peers);
    // Each replica now knows every frame.
    if let Some(replica) = replicas.into_iter().flatten().next() {
        shared.air = replica.air.into_original();
    }
    absences.into_inner()
}

/// Runs the peer `own` until all have finished.
///
/// The pool or the processors may be busy, so another peer's thread may be absent. A thread
/// therefore holds no peer while it waits for long, and stands in for any that it finds free.
fn work<'a>(
    peers: &[Mutex<LazyCell<Peer<'a>, impl FnOnce() -> Peer<'a>>>],
    own: usize,
    absences: &AtomicU64,
) {
    let (mut polls_max, mut stand_ins) = (POLLS_MAX, 0u64);
    loop {
        let (mut finished, mut has_stood_in) = (0, false);
        for index in (own..peers.len()).chain(0..own) {
            match peers[index].try_lock() {
                Ok(mut peer) => {
                    let has_finished = peer.run(if index == own { polls_max } else { 0 });
                    if index == own && polls_max > 0 && !has_finished {
                        absences.fetch_add(1, Ordering::Relaxed);
                    }
                    finished += usize::from(has_finished);
                    has_stood_in |= index != own;
                }
                // Threads that stood in for each other would pass both peers to and fro.
                Err(TryLockError::WouldBlock) if index == own => break,
                Err(TryLockError::WouldBlock) => {}
                // The thread that held it is ending the whole run.
                Err(TryLockError::Poisoned(_)) => return,
            }
        }
        if finished == peers.len() {
            return;
        }
        polls_max = if has_stood_in { 0 } else { POLLS_MAX };
        stand_ins += u64::from(has_stood_in);
        if !has_stood_in {
            std::thread::yield_now();
        } else if stand_ins.is_multiple_of(STAND_INS_PER_ABSENCE) {
            absences.fetch_add(1, Ordering::Relaxed);
        }
    }
}
