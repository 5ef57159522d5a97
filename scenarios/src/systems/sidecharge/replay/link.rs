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
const HEARTBEAT_S: i64 = 15 * 60;
/// How far from its time a heartbeat may be stamped, given a time sync in between.
const HEARTBEAT_SLACK_S: i64 = 20;
/// The link gives up on an uplink after this long.
const DELIVERY_S: i64 = 60;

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
pub(super) fn sift(arrivals: Vec<Arrival>) -> Vec<Message> {
    let most = arrivals.iter().filter_map(|arrival| arrival.seq).max().unwrap_or(0);
    let count = COUNTS.into_iter().find(|&count| i64::from(most) < count).unwrap_or(COUNTS[2]);
    let (mut messages, mut stretches) = (Vec::new(), Vec::<Stretch>::new());
    let mut first_seen: BTreeMap<(Option<u32>, Vec<u8>), Timestamp> = BTreeMap::new();
    for arrival in arrivals {
        let within = match (arrival.seq, own_time(&arrival)) {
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
    messages
}

fn own_time(arrival: &Arrival) -> Option<Timestamp> {
    arrival.telemetry.as_ref().and_then(device_time)
}

/// Whether the rows are from a table that drops resends. One that holds a payload twice does not.
pub(super) fn drops_resends(arrivals: &[Arrival]) -> bool {
    let mut first_rows = BTreeMap::new();
    let mut stamped = arrivals.iter().filter(|arrival| own_time(arrival).is_some());
    arrivals.iter().all(|arrival| arrival.is_deduplicated)
        && stamped.all(|arrival| {
            // Exports that overlap have the very same row twice.
            let row = (arrival.seq, arrival.time);
            *first_rows.entry(&arrival.content).or_insert(row) == row
        })
}

/// How many of the `missing` numbers between two uplinks cannot have been resends.
fn certain_losses(before: &Arrival, after: &Arrival, missing: u64) -> u64 {
    let is_unset = |arrival: &Arrival| arrival.telemetry.is_some() && own_time(arrival).is_none();
    let (Some(from), Some(until)) = (own_time(before), own_time(after)) else {
        // Until the device's clock is set, the table files each uplink by its arrival.
        return if is_unset(before) && is_unset(after) { missing } else { 0 };
    };
    // Each heartbeat has a time of its own. If `after` is one that came promptly and on the beat,
    // the beats before it were lost.
    let quiet_s = until.duration_since(from).as_secs();
    let beats = (quiet_s + HEARTBEAT_S / 2) / HEARTBEAT_S;
    let is_on_beat = (quiet_s - beats * HEARTBEAT_S).abs() <= HEARTBEAT_SLACK_S;
    let is_prompt =
        (after.time.duration_since(before.time).as_secs() - quiet_s).abs() <= DELIVERY_S;
    if is_on_beat && is_prompt { missing.min((beats - 1).max(0) as u64) } else { 0 }
}

/// The link of the certain losses, if there are sequence numbers, and how many more numbers are
/// missing because they were either lost or dropped as resends.
pub(super) fn fit(messages: &[Message], drops_resends: bool) -> (Option<LinkFit>, u64) {
    let numbered = messages.iter().filter_map(|message| Some((message.place?, &message.arrival)));
    let mut numbered: Vec<((usize, i64), &Arrival)> = numbered.collect();
    numbered.sort_by_key(|(place, _)| *place);
    let Some(&((restarts, _), _)) = numbered.last() else { return (None, 0) };
    let (mut fit, mut doubtful) =
        (LinkFit { sent: numbered.len() as u64, restarts, ..LinkFit::default() }, 0);
    for (&((stretch, number), before), &((next_stretch, next), after)) in
        numbered.iter().zip(&numbered[1..])
    {
        if stretch != next_stretch {
            continue;
        }
        let missing = (next - number - 1) as u64;
        let lost = if drops_resends { certain_losses(before, after, missing) } else { missing };
        doubtful += missing - lost;
        fit.sent += missing;
        fit.lost += lost;
        fit.bursts += u64::from(lost > 0);
        fit.longest_burst = fit.longest_burst.max(lost);
    }
    (Some(fit), doubtful)
}
