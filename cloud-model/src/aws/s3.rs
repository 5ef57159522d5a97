//! S3's event notifications, which come at least once and in any order.

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::Faults;

const REPEAT_MIN: Duration = Duration::from_secs(1);
const REPEAT_MAX: Duration = Duration::from_mins(5);

/// When the events for an upload at `now` arrive.
pub fn event_times(
    now: Instant,
    faults: &Faults,
    stream: &mut Stream,
) -> impl Iterator<Item = Instant> + use<> {
    let first = now + faults.s3_delay;
    let repeats = stream.happens(faults.s3_repeats);
    let repeat = repeats.then(|| first + stream.duration(REPEAT_MIN, REPEAT_MAX));
    std::iter::once(first).chain(repeat)
}
