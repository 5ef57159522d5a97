//! A sweep's result: as a table, JSON and CSV.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use serde_json::{Value, json};
use sidetwin_scenarios::campaign::{Point, Sweep, Tally};

use crate::Spread;
use crate::text::{plain, table};

/// The normal quantile of a 95 % interval.
const Z: f64 = 1.959_963_984_540_054;
const LISTED_SEEDS: usize = 5;

fn passed(point: &Point) -> u64 {
    point.runs - point.failing_seeds.len() as u64
}

/// The pass rate, and its 95 % Wilson interval, which stays honest at 0 and 100 %.
pub fn pass_rate(point: &Point) -> [f64; 3] {
    let (runs, rate) = (point.runs as f64, passed(point) as f64 / point.runs as f64);
    let weight = Z * Z / runs;
    let centre = (rate + weight / 2.0) / (1.0 + weight);
    let half = Z * (rate * (1.0 - rate) / runs + weight / (4.0 * runs)).sqrt() / (1.0 + weight);
    let rounded = |value: f64| (value.clamp(0.0, 1.0) * 1e6).round() / 1e6;
    [rate, rounded(centre - half), rounded(centre + half)]
}

pub(crate) fn spreads<'a>(
    sweep: &'a Sweep,
    point: &'a Point,
) -> impl Iterator<Item = (&'a str, Option<Spread>)> {
    sweep
        .signals
        .iter()
        .zip(&point.values)
        .map(|(name, values)| (name.as_str(), Spread::of(values.iter().copied())))
}

/// The line of one point.
pub fn json(sweep: &Sweep, point: &Point) -> Value {
    let value = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| json!(text));
    let [rate, low, high] = pass_rate(point);
    json!({
        "point": point.settings.iter().map(|change| (change.path.as_str(), value(&change.value))).collect::<Value>(),
        "runs": point.runs,
        "passed": passed(point),
        "pass_rate": rate,
        "pass_rate_low": low,
        "pass_rate_high": high,
        "failing_seeds": point.failing_seeds,
        "violated": point.violated,
        "rechecked": point.rechecked,
        "unrepeatable_seeds": point.unrepeatable_seeds,
        "signals": spreads(sweep, point).map(|(name, spread)| (name, json!(spread.map(|spread| spread.json())))).collect::<Value>(),
    })
}

/// The same as [`json()`], with the point's tally.
pub fn json_with_tally(sweep: &Sweep, point: &Point, tally: &Tally) -> Value {
    let mut line = json(sweep, point);
    line["cut_off"] = json!(tally.cut_off);
    line["warned"] = json!(tally.warned);
    line
}

/// What a reader must know before trusting the figures, each as a sentence.
pub(crate) fn caveats(tallies: &[Tally]) -> Vec<String> {
    let runs = |count: u64| if count == 1 { "1 run".to_owned() } else { format!("{count} runs") };
    let mut caveats = Vec::new();
    if let count @ 1.. = tallies.iter().map(|tally| tally.cut_off).sum() {
        caveats.push(format!(
            "The scenario's end cut off {} before there was a result. The percentiles leave out \
             their missing values. With a longer `duration`, more runs may pass.",
            runs(count)
        ));
    }
    let mut warned: BTreeMap<&str, u64> = BTreeMap::new();
    for (kind, count) in tallies.iter().flat_map(|tally| &tally.warned) {
        *warned.entry(kind).or_default() += count;
    }
    for (kind, count) in warned {
        caveats.push(format!("{} had the warning `{kind}`; `run` gives its text.", runs(count)));
    }
    caveats
}

fn joined(seeds: &[u64]) -> String {
    seeds.iter().map(u64::to_string).collect::<Vec<_>>().join(" ")
}

/// The signals that are not zero throughout.
pub(crate) fn lively_signals(sweep: &Sweep, points: &[Point]) -> Vec<usize> {
    let is_lively = |&index: &usize| {
        points.iter().any(|point| point.values[index].iter().any(|&value| value != 0.0))
    };
    (0..sweep.signals.len())
        .filter(|index| !sweep.plan.signals.is_empty() || is_lively(index))
        .collect()
}

/// The first point with a failing seed, and that seed.
pub fn first_failure(points: &[Point]) -> Option<(&Point, u64)> {
    points.iter().find_map(|point| Some((point, *point.failing_seeds.first()?)))
}

fn heading(sweep: &Sweep, more: &[&str]) -> Vec<String> {
    let axes = sweep.plan.axes.iter().map(|axis| axis.path.as_str());
    axes.chain(more.iter().copied()).map(str::to_owned).collect()
}

fn row(point: &Point, more: impl IntoIterator<Item = String>) -> Vec<String> {
    point.settings.iter().map(|change| plain(&change.value).to_string()).chain(more).collect()
}

/// A heading, and a row for each point.
pub(crate) fn rate_rows(sweep: &Sweep, points: &[Point], tallies: &[Tally]) -> Vec<Vec<String>> {
    let mut rows = vec![heading(sweep, &["passed", "rate", "95 % interval", "failing seeds"])];
    rows.extend(points.iter().map(|point| {
        let [rate, low, high] = pass_rate(point).map(|share| format!("{:.1}", 100.0 * share));
        let (seeds, count) = (&point.failing_seeds, point.failing_seeds.len());
        let listed = joined(&seeds[..count.min(LISTED_SEEDS)])
            + if count > LISTED_SEEDS { " ..." } else { "" };
        row(
            point,
            [
                format!("{}/{}", passed(point), point.runs),
                format!("{rate} %"),
                format!("{low} to {high} %"),
                listed,
            ],
        )
    }));
    if tallies.iter().any(|tally| tally.cut_off > 0) {
        let counts = tallies.iter().map(|tally| tally.cut_off.to_string());
        for (row, cell) in rows.iter_mut().zip(["cut off".to_owned()].into_iter().chain(counts)) {
            row.insert(row.len() - 1, cell);
        }
    }
    rows
}

/// A heading, and a row for each signal at each point.
pub(crate) fn percentile_rows(sweep: &Sweep, points: &[Point]) -> Vec<Vec<String>> {
    let mut rows = vec![heading(sweep, &[&["signal"], &Spread::NAMES[..]].concat())];
    for index in lively_signals(sweep, points) {
        rows.extend(points.iter().map(|point| {
            let ranks = Spread::of(point.values[index].iter().copied()).map(|spread| spread.ranks);
            let rounded = |value: f64| ((value * 10.0).round() / 10.0).to_string();
            let cells =
                ranks.map_or_else(|| ["-"; _].map(str::to_owned), |ranks| ranks.map(rounded));
            row(point, [sweep.signals[index].clone()].into_iter().chain(cells))
        }));
    }
    rows
}

/// Pass rates, then percentiles. `repeat` gives the command that runs one seed of a point.
pub fn text(
    sweep: &Sweep,
    points: &[Point],
    repeat: impl Fn(&Point, u64) -> String,
) -> impl Display {
    text_with_tallies(sweep, points, &[], repeat)
}

/// The same as [`text`], and says how many runs were cut off or had warnings.
pub fn text_with_tallies(
    sweep: &Sweep,
    points: &[Point],
    tallies: &[Tally],
    repeat: impl Fn(&Point, u64) -> String,
) -> impl Display {
    fmt::from_fn(move |f| {
        write!(f, "{}", table(&rate_rows(sweep, points, tallies)))?;
        let percentiles = percentile_rows(sweep, points);
        if percentiles.len() > 1 {
            write!(f, "\n{}", table(&percentiles))?;
        }
        for caveat in caveats(tallies) {
            writeln!(f, "\n{caveat}")?;
        }
        let rechecked: u64 = points.iter().map(|point| point.rechecked).sum();
        match points.iter().find_map(|point| Some((point, *point.unrepeatable_seeds.first()?))) {
            None => writeln!(f, "\nruns repeated to check determinism: {rechecked}, all the same")?,
            Some((point, seed)) => writeln!(
                f,
                "\nDETERMINISM LOST: this run gave another result when repeated: {}",
                plain(&repeat(point, seed))
            )?,
        }
        let failure = first_failure(points).map(|(point, seed)| repeat(point, seed));
        failure.map_or(Ok(()), |command| writeln!(f, "repeat a failure with: {}", plain(&command)))
    })
}

/// A spreadsheet would run text that begins like a formula; an apostrophe keeps it text.
fn inert(text: &str) -> String {
    let is_formula =
        text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    format!("{}{text}", if is_formula { "'" } else { "" })
}

/// A row for each point.
pub fn csv(sweep: &Sweep, points: &[Point]) -> Result<Vec<u8>, csv::Error> {
    csv_with_tallies(sweep, points, &[])
}

/// The same as [`csv()`], with a last column for the runs that were cut off.
pub fn csv_with_tallies(
    sweep: &Sweep,
    points: &[Point],
    tallies: &[Tally],
) -> Result<Vec<u8>, csv::Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut header: Vec<String> = sweep.plan.axes.iter().map(|axis| axis.path.clone()).collect();
    header.extend(
        ["runs", "passed", "pass_rate", "pass_rate_low", "pass_rate_high"].map(str::to_owned),
    );
    for name in &sweep.signals {
        header.extend(Spread::NAMES.iter().chain(&["mean"]).map(|rank| format!("{name}.{rank}")));
    }
    header.push("failing_seeds".to_owned());
    header.extend(tallies.first().map(|_| "cut_off".to_owned()));
    writer.write_record(header)?;
    for (index, point) in points.iter().enumerate() {
        let mut row: Vec<String> =
            point.settings.iter().map(|change| inert(&change.value)).collect();
        row.extend([point.runs, passed(point)].map(|count| count.to_string()));
        row.extend(pass_rate(point).map(|share| share.to_string()));
        for (_, spread) in spreads(sweep, point) {
            let cell = |index: usize| {
                spread.map(|spread| spread.ranks.get(index).unwrap_or(&spread.mean).to_string())
            };
            row.extend((0..=Spread::NAMES.len()).map(|index| cell(index).unwrap_or_default()));
        }
        row.push(joined(&point.failing_seeds));
        row.extend(tallies.get(index).map(|tally| tally.cut_off.to_string()));
        writer.write_record(row)?;
    }
    writer.into_inner().map_err(|error| error.into_error().into())
}
