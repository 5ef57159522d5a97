//! Removes copies, and fits a link to the sequence numbers that are missing.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};

use crate::systems::sidecharge::data::uplinks::{Arrival, device_time};

/// Sidewalk's numbers have 14 bits. A log with larger ones has a wider counter.
const COUNTS: [i64; 3] = [1 << 14, 1 << 16, 1 << 32];
/// The link gives up after a minute, and a Lambda that fails is tried again within three.
const LATE_WITHIN: SignedDuration = SignedDuration::from_mins(5);
/// Without a number, a later repeat may be the device's own.
const UNNUMBERED_WITHIN: SignedDuration = SignedDuration::from_secs(30);
/// How far an uplink can be overtaken.
const QUEUE: i64 = 16;
const MIN_GAP_S: i64 = 5;

/// An uplink, without its copies.
pub(super) struct Message {
    pub arrival: Arrival,
    /// Which stretch of counting it belongs to, and its number there, unwrapped.
    pub place: Option<(usize, i64)>,
}

/// What sequence numbers say of a link. They count messages, after the link's own retries.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkFit {
    /// How many uplinks were sent, from the first that arrived to the last.
    pub sent: u64,
    /// How many of those never arrived.
    pub lost: u64,
    /// In how many runs.
    pub bursts: u64,
    /// How many in the longest.
    pub longest_burst: u64,
    /// How often the numbers began anew, as after a reboot.
    pub restarts: usize,
}

impl LinkFit {
    /// The share that was lost.
    pub fn loss(&self) -> f64 {
        self.lost as f64 / self.sent as f64
    }

    /// The mean length of a run of losses, or 0 without any.
    pub fn burst_length(&self) -> f64 {
        self.lost as f64 / self.bursts.max(1) as f64
    }

    /// The chance for each transmission that would lose as much, if losses were independent and
    /// each uplink had this many retries.
    pub fn transmission_loss(&self, retries: u8) -> f64 {
        libm::pow(self.loss(), 1.0 / (f64::from(retries) + 1.0))
    }

    /// Whether the runs are more than three standard errors longer than chance would make them.
    pub fn is_bursty(&self) -> bool {
        let kept = 1.0 - self.loss();
        let error = (self.loss() / self.bursts.max(1) as f64).sqrt() / kept;
        self.burst_length() > 1.0 / kept + 3.0 * error
    }

    /// The `link` field. It has no retries, since the loss is what was left after them.
    pub(super) fn field(&self) -> String {
        if self.lost == 0 {
            return "(loss: 0.0)".to_owned();
        } else if !self.is_bursty() {
            return format!("(retries: 0, loss: {:.6})", self.loss());
        }
        let (enter, leave) =
            (self.bursts as f64 / (self.sent - self.lost) as f64, 1.0 / self.burst_length());
        format!("(retries: 0, burst: (enter: {enter:.6}, leave: {leave:.6}))")
    }
}

/// The numbers of one stretch, and the newest of them with its time.
struct Stretch {
    seen: BTreeSet<i64>,
    newest: (i64, Timestamp),
}

impl Stretch {
    /// The number that `seq` stands for, if this `arrival` can have it in this stretch.
    fn admit(&self, seq: i64, arrival: &Arrival, count: i64) -> Option<i64> {
        let (newest, elapsed) = (self.newest.0, arrival.time.duration_since(self.newest.1));
        let lead = (seq - newest + count / 2).rem_euclid(count) - count / 2;
        // A reboot loses the clock, and only an uplink brings it back.
        let is_synced = arrival.telemetry.and_then(|it| it.timestamp_s).map(|epoch_s| epoch_s != 0);
        let begins_anew = lead > seq
            && seq < QUEUE
            && is_synced.map_or(lead > 4 * QUEUE, |it| !it && lead > QUEUE);
        let is_ahead = (1..=QUEUE + elapsed.as_secs() / MIN_GAP_S).contains(&lead) && !begins_anew;
        let may_be_late = is_synced == Some(true) || (elapsed <= LATE_WITHIN && seq != 0);
        let is_late = (-QUEUE..0).contains(&lead) && may_be_late;
        Some(newest + lead).filter(|number| (is_ahead || is_late) && !self.seen.contains(number))
    }
}

/// `arrivals`, which are in time order, without their copies.
pub(super) fn sift(arrivals: Vec<Arrival>) -> (Vec<Message>, Option<LinkFit>) {
    let most = arrivals.iter().filter_map(|arrival| arrival.seq).max().unwrap_or(0);
    let count = COUNTS.into_iter().find(|&count| i64::from(most) < count).unwrap_or(COUNTS[2]);
    let (mut messages, mut stretches) = (Vec::new(), Vec::<Stretch>::new());
    let mut first_seen: BTreeMap<(Option<u32>, Vec<u8>), Timestamp> = BTreeMap::new();
    for arrival in arrivals {
        let within = match (arrival.seq, arrival.telemetry.as_ref().and_then(device_time)) {
            (Some(_), Some(_)) => SignedDuration::MAX,
            (Some(_), None) => LATE_WITHIN,
            (None, _) => UNNUMBERED_WITHIN,
        };
        let key = (arrival.seq, arrival.content.clone());
        if first_seen.get(&key).is_some_and(|&first| arrival.time.duration_since(first) <= within) {
            continue;
        }
        first_seen.insert(key, arrival.time);
        let place = arrival.seq.map(|seq| {
            let (seq, time) = (i64::from(seq), arrival.time);
            let number = stretches.last().and_then(|stretch| stretch.admit(seq, &arrival, count));
            if number.is_none() {
                stretches.push(Stretch { seen: BTreeSet::new(), newest: (seq, time) });
            }
            let (index, number) = (stretches.len() - 1, number.unwrap_or(seq));
            let stretch = &mut stretches[index];
            stretch.seen.insert(number);
            stretch.newest = stretch.newest.max((number, time));
            (index, number)
        });
        messages.push(Message { arrival, place });
    }
    (messages, fit(&stretches))
}

fn fit(stretches: &[Stretch]) -> Option<LinkFit> {
    let mut fit = LinkFit { restarts: stretches.len().checked_sub(1)?, ..LinkFit::default() };
    for Stretch { seen, .. } in stretches {
        fit.sent += seen.len() as u64;
        for (number, next) in seen.iter().zip(seen.iter().skip(1)) {
            let missing = (next - number - 1) as u64;
            fit.sent += missing;
            fit.lost += missing;
            fit.bursts += u64::from(missing > 0);
            fit.longest_burst = fit.longest_burst.max(missing);
        }
    }
    Some(fit)
}
