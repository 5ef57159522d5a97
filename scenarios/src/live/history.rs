//! The past values of a session's signals, in bounded memory.

use std::ops::RangeInclusive;

use sidetwin_sim_core::{Instant, SignalId};

/// How many of a signal's newest changes are always exact.
const EXACT_CHANGES: usize = 2048;
/// Older changes are merged into about this many spans.
const MERGED_SPANS: u64 = 1024;
const MAX_SPANS: usize = 2 * EXACT_CHANGES;

/// One change of a signal, or several that lie close together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// The time of the first change.
    pub from: Instant,
    /// The time of the last change.
    pub to: Instant,
    /// The lowest value that the signal changed to.
    pub min: f64,
    /// The highest value that the signal changed to.
    pub max: f64,
    /// The value from `to` until the next span.
    pub last: f64,
}

impl Span {
    fn change(at: Instant, value: f64) -> Self {
        Self { from: at, to: at, min: value, max: value, last: value }
    }
}

/// The spans of each signal, in time order.
#[derive(Default)]
pub(super) struct History(Vec<Vec<Span>>);

impl History {
    pub fn record(&mut self, at: Instant, id: SignalId, value: f64) {
        let index = usize::from(id.0);
        if self.0.len() <= index {
            self.0.resize(index + 1, Vec::new());
        }
        let spans = &mut self.0[index];
        if spans.len() == MAX_SPANS {
            let (older, newest) = spans.split_at(MAX_SPANS - EXACT_CHANGES);
            let mut kept = merged(older, newest[0].from.as_micros() / MERGED_SPANS);
            kept.extend_from_slice(newest);
            *spans = kept;
        }
        spans.push(Span::change(at, value));
    }

    /// The signal during `period`, in at most about `columns` spans. The first has the value with
    /// which the period begins.
    pub fn plot(&self, id: SignalId, period: RangeInclusive<Instant>, columns: u32) -> Vec<Span> {
        let (start, end) = (*period.start().min(period.end()), *period.end());
        let spans = self.0.get(usize::from(id.0)).map_or(&[][..], Vec::as_slice);
        let spans = &spans[..spans.partition_point(|span| span.from <= end)];
        let (before, within) = spans.split_at(spans.partition_point(|span| span.to <= start));
        let mut plot = vec![Span::change(start, before.last().map_or(0.0, |span| span.last))];
        for span in merged(within, (end - start).as_micros() / u64::from(columns.max(1))) {
            plot.push(Span { from: span.from.max(start), to: span.to.min(end), ..span });
        }
        plot
    }
}

/// Joins the spans that begin in the same slot of time, of at least `slot_us`.
fn merged(spans: &[Span], slot_us: u64) -> Vec<Span> {
    // Slots of a power of two nest, so merging again never makes a span outgrow its slot.
    let slot_us = slot_us.next_power_of_two();
    let slot = |span: &Span| span.from.as_micros() / slot_us;
    let join = |all: Span, next: Span| Span {
        from: all.from,
        min: all.min.min(next.min),
        max: all.max.max(next.max),
        ..next
    };
    let groups = spans.chunk_by(|one, other| slot(one) == slot(other));
    groups.filter_map(|group| group.iter().copied().reduce(join)).collect()
}

#[cfg(test)]
mod tests {
    use sidetwin_sim_core::Duration;

    use super::*;

    const ID: SignalId = SignalId(3);

    fn second(count: u64) -> Instant {
        Duration::from_secs(count).into()
    }

    #[test]
    fn a_busy_signal_stays_small_and_keeps_its_peak_its_pause_and_its_newest_changes() {
        let mut history = History::default();
        let is_paused = |at: &u64| (400_000..600_000).contains(at);
        for at in (1..=1_000_000).filter(|at| !is_paused(at)) {
            history.record(second(at), ID, if at == 1234 { 9.0 } else { (at % 2) as f64 });
            assert!(history.0[3].len() <= MAX_SPANS);
        }
        let whole = history.plot(ID, second(0)..=second(1_000_000), 500);
        assert!(whole.len() <= 502, "{}", whole.len());
        let peaks: Vec<&Span> = whole.iter().filter(|span| span.max == 9.0).collect();
        assert!(matches!(peaks[..], [peak] if (peak.from..=peak.to).contains(&second(1234))));
        let pause = history.plot(ID, second(400_000)..=second(599_999), 500);
        assert_eq!(pause, [Span::change(second(400_000), 1.0)]);
        let newest = history.plot(ID, second(999_998)..=second(1_000_000), 500);
        let exact = [(999_998, 0.0), (999_999, 1.0), (1_000_000, 0.0)];
        assert_eq!(newest, exact.map(|(at, value)| Span::change(second(at), value)));
    }
}
