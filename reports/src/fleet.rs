//! How a fleet fared: distributions, shares over time, and its worst member.

use std::fmt::{self, Display};

use serde_json::{Value, json};
use sidetwin_scenarios::{Run, SHARE_SAMPLES};
use sidetwin_sim_core::{Duration, Instant, Signal, SignalKind};

use crate::Spread;
use crate::text::plain;

/// Text shows every fifth sample of a share.
const SHOWN_EVERY: usize = 5;

fn spreads<'a>(run: &'a Run<'_>) -> impl Iterator<Item = (&'a Signal, Spread)> {
    let numbers =
        run.scenario.watchlist.published().filter(|(_, signal)| signal.kind == SignalKind::Number);
    numbers.filter_map(|(id, signal)| {
        let all = run.outcome.subjects.iter().map(|subject| &subject.values);
        let existing = all.filter(|values| run.scenario.has_value(id, values));
        Some((signal, Spread::of(existing.map(|values| values[id]))?))
    })
}

/// The moments of the samples that the run reached.
fn sample_times(run: &Run<'_>) -> Vec<Instant> {
    let times = (0..SHARE_SAMPLES).map(|sample| run.scenario.sample_time(sample));
    times.filter(|&at| run.interrupted_at.is_none_or(|reached| at <= reached)).collect()
}

pub(crate) fn json(run: &Run<'_>) -> Value {
    let times = sample_times(run);
    let name = |id| run.scenario.watchlist.signal(id).name.as_str();
    json!({
        "subjects": run.outcome.subjects.len(),
        "cut_off": run.subjects_cut_off(),
        "worst": run.worst().map(|(subject, reason)| json!({ "subject": subject, "reason": reason })),
        "distributions": spreads(run).map(|(signal, spread)| (signal.name.as_str(), spread.json())).collect::<Value>(),
        "sample_times_us": times.iter().map(|at| at.as_micros()).collect::<Value>(),
        "counts": run.shares.iter().map(|(id, counts)| (name(*id), json!(counts[..times.len()]))).collect::<Value>(),
    })
}

/// The headline signals and those that expectations read, unless they stayed at zero. `repeat` is
/// the command that runs the fleet again.
pub fn text(run: &Run<'_>, repeat: &str) -> impl Display {
    fmt::from_fn(move |f| {
        let Some((worst, reason)) = run.worst() else { return Ok(()) };
        let noun = run.scenario.subjects().0;
        let is_shown =
            |signal: &Signal| run.scenario.notable_signals().any(|notable| notable == signal);
        let shown_spreads =
            spreads(run).filter(|(signal, spread)| is_shown(signal) && spread.ranks != [0.0; 6]);
        for (index, (signal, spread)) in shown_spreads.enumerate() {
            if index == 0 {
                row(f, &format!("each {noun}"), Spread::NAMES)?;
            }
            row(f, &signal.name, spread.ranks.map(|value| (value * 10.0).round() / 10.0))?;
        }
        if let count @ 1.. = run.subjects_cut_off() {
            writeln!(
                f,
                "  {count} {noun}s were cut off, and are left out where they have no value"
            )?;
        }
        let times = sample_times(run);
        let shown = || (SHOWN_EVERY - 1..times.len()).step_by(SHOWN_EVERY);
        let shares =
            run.shares.iter().map(|(id, counts)| (run.scenario.watchlist.signal(*id), counts));
        for (index, (signal, counts)) in
            shares.filter(|(signal, counts)| is_shown(signal) && **counts != [0; _]).enumerate()
        {
            if index == 0 {
                let whole_seconds =
                    |sample: usize| Duration::from_secs(times[sample].elapsed().as_secs());
                row(f, &format!("share of {noun}s at"), shown().map(whole_seconds))?;
            }
            // Rounded down, so that 100 % means all.
            let percent = |sample: usize| {
                format!("{} %", counts[sample] as usize * 100 / run.outcome.subjects.len())
            };
            row(f, &signal.name, shown().map(percent))?;
        }
        writeln!(f, "  the worst is {noun} {worst}: {}", plain(&reason))?;
        writeln!(
            f,
            "  trace it with: {} --home {worst} --trace {noun}-{worst}.jsonl",
            plain(repeat)
        )
    })
}

fn row(
    f: &mut fmt::Formatter<'_>,
    label: &str,
    cells: impl IntoIterator<Item = impl Display>,
) -> fmt::Result {
    write!(f, "  {label:<20}")?;
    cells.into_iter().try_for_each(|cell| write!(f, " {cell:>8}"))?;
    writeln!(f)
}
