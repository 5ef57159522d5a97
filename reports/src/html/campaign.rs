//! The page of `sweep`.

use maud::{Markup, html};
use sidetwin_scenarios::campaign::{Point, Sweep, Tally};

use super::charts::{self, Curve, PALETTE, Scale};
use super::{grid, header, page, section, table};
use crate::Spread;
use crate::sweep::{caveats, lively_signals, pass_rate, percentile_rows, rate_rows};

/// Pass rates and percentiles along the first axis, with a curve for each value of the others.
/// `repeat` is the command that repeats a failure, if there was one.
pub fn sweep(name: &str, sweep: &Sweep, points: &[Point], repeat: Option<&str>) -> String {
    sweep_with_tallies(name, sweep, points, &[], repeat)
}

/// The same as [`sweep`], and says how many runs were cut off or had warnings.
pub fn sweep_with_tallies(
    name: &str,
    sweep: &Sweep,
    points: &[Point],
    tallies: &[Tally],
    repeat: Option<&str>,
) -> String {
    let runs: u64 = points.iter().map(|point| point.runs).sum();
    let failed: usize = points.iter().map(|point| point.failing_seeds.len()).sum();
    let repeatable = points.iter().all(|point| point.unrepeatable_seeds.is_empty());
    let warning =
        if repeatable { "" } else { " · DETERMINISM LOST: a run differed when made again" };
    let facts = format!(
        "{} of {runs} runs passed · {} seeds at each point{warning}",
        runs - failed as u64,
        sweep.plan.seeds
    );
    let command = html! {
        @for caveat in caveats(tallies) { div.breach.intended { p { (caveat) } } }
        @if let Some(repeat) = repeat { pre { (repeat) } }
    };
    let counted = if sweep.plan.passed_only {
        "Final values of the runs that passed."
    } else {
        "Final values of all runs."
    };
    let body = html! {
        (header(failed == 0 && repeatable, name, &facts, command))
        @if sweep.plan.axes.is_empty() {
            (histograms(sweep, points))
        } @else {
            (curves(sweep, points, tallies))
        }
        (section("Pass rates", "With 95 % Wilson intervals.", table(&rate_rows(sweep, points, tallies))))
        (section("Percentiles", counted, table(&percentile_rows(sweep, points))))
    };
    page(name, body)
}

fn histograms(sweep: &Sweep, points: &[Point]) -> Markup {
    let columns = points.iter().flat_map(|point| sweep.signals.iter().zip(&point.values));
    let varied = columns.filter(|(_, values)| values.iter().any(|&value| value != values[0]));
    let figures: Vec<Markup> =
        varied.map(|(name, values)| charts::histogram(name, "runs", values)).collect();
    section("Distributions", "Of the signals that differ from seed to seed.", grid(&figures))
}

fn curves(sweep: &Sweep, points: &[Point], tallies: &[Tally]) -> Markup {
    let axis = &sweep.plan.axes[0];
    let number = |value: &String| value.parse().ok().filter(|number: &f64| number.abs() < 1e15);
    let numbers: Option<Vec<f64>> = axis.values.iter().map(number).collect();
    let scale = numbers.as_ref().map_or_else(
        || Scale::of_names(&axis.values),
        |numbers| Scale::around(numbers.iter().copied()),
    );
    let positions =
        numbers.unwrap_or_else(|| (0..axis.values.len()).map(|index| index as f64).collect());
    // The first axis varies slowest, so the points of one curve lie this far apart.
    let count = points.len() / axis.values.len();
    let figure = |caption: &str, at_least: f64, band: &dyn Fn(usize) -> Option<[f64; 3]>| {
        let curve = |first: usize| {
            let along = positions.iter().zip((first..points.len()).step_by(count));
            let mut curve: Curve =
                along.filter_map(|(&x, point)| Some((x, band(point)?))).collect();
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            curve
        };
        charts::curves(
            caption,
            &axis.path,
            &scale,
            at_least,
            &(0..count.min(PALETTE.len())).map(curve).collect::<Vec<_>>(),
        )
    };
    let mut figures = vec![figure("Pass rate in %, with its 95 % interval", 100.0, &|point| {
        Some(pass_rate(&points[point]).map(|share| 100.0 * share))
    })];
    if tallies.iter().any(|tally| tally.cut_off > 0) {
        figures.push(figure("Runs that were cut off, in %", 100.0, &|point| {
            Some([100.0 * tallies.get(point)?.cut_off as f64 / points[point].runs as f64; 3])
        }));
    }
    for index in lively_signals(sweep, points) {
        let band = |point: usize| {
            Spread::of(points[point].values[index].iter().copied())
                .map(|Spread { ranks, .. }| [ranks[2], ranks[1], ranks[3]])
        };
        figures.push(figure(
            &format!("{}: median, and 5th to 95th percentile", sweep.signals[index]),
            0.0,
            &band,
        ));
    }
    let name = |point: &Point| {
        point.settings[1..].iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    };
    let hint = if count > PALETTE.len() {
        format!("The first {} of {count} curves; the tables have all.", PALETTE.len())
    } else {
        String::new()
    };
    let body = html! {
        @if count > 1 { (charts::legend("Curves for", points[..count].iter().map(name))) }
        (grid(&figures))
    };
    section("Curves", &hint, body)
}
