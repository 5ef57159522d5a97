//! The timeline: a lane for each signal.
//!
//! A lane is summed up column by column, so a drawing has the same size for a minute as for a
//! year. Where a column holds both values of a flag, its shade gives the share. The columns stretch
//! to the width of the page, and the words keep their size.

use std::collections::BTreeMap;
use std::ops::Range;

use maud::{Markup, html};
use sidetwin_scenarios::Lane;
use sidetwin_sim_core::{Instant, Signal, SignalKind};

use super::charts::{Scale, legend, short};
use super::colour;

const COLUMNS: i32 = 1000;
/// The room for the failure's label, for each lane's name, and for the time axis.
const TEXT_HEIGHT: i32 = 20;
/// With more changes than this in view, columns are twice as wide, which halves the file.
const DENSE_CHANGES: usize = 400;
/// How many columns a letter takes on a wide page, and on a phone.
const LETTER_COLUMNS: (i32, i32) = (9, 26);

/// One lane, with its signal's values from each moment on.
pub(super) struct Track<'a> {
    pub lane: &'a Lane,
    pub signal: &'a Signal,
    pub changes: &'a [(Instant, f64)],
}

/// The values that a signal held in one column, each with its share of the time.
struct Column {
    pixels: Range<i32>,
    held: Vec<(f64, f64)>,
}

impl Track<'_> {
    fn height(&self) -> i32 {
        match self.signal.kind {
            SignalKind::Number if self.lane.limit.is_some() => 60,
            SignalKind::Number => 36,
            _ => 18,
        }
    }

    /// The changes that decide the values during `span`.
    fn during(&self, span: &Range<Instant>) -> &[(Instant, f64)] {
        let first = self.changes.partition_point(|(at, _)| *at <= span.start).saturating_sub(1);
        &self.changes[first..self.changes.partition_point(|(at, _)| *at < span.end).max(first + 1)]
    }

    fn columns(&self, span: &Range<Instant>) -> Vec<Column> {
        let step = if self.during(span).len() > DENSE_CHANGES { 2 } else { 1 };
        let length_us = (span.end - span.start).as_micros() as f64;
        let time = |pixel: i32| {
            Instant::from_micros(
                span.start.as_micros() + (length_us * f64::from(pixel) / f64::from(COLUMNS)) as u64,
            )
        };
        let column = |pixel: i32| {
            let times = time(pixel)..time(pixel + step).max(time(pixel).successor());
            let changes = self.during(&times);
            let ends = changes.iter().skip(1).map(|(at, _)| *at).chain([times.end]);
            let share = |from: Instant, to: Instant| {
                (to - from.max(times.start)).as_secs_f64() / (times.end - times.start).as_secs_f64()
            };
            Column {
                pixels: pixel..pixel + step,
                held: changes
                    .iter()
                    .zip(ends)
                    .map(|(&(at, value), end)| (value, share(at, end)))
                    .collect(),
            }
        };
        (0..COLUMNS).step_by(step as usize).map(column).collect()
    }

    /// Shapes whose x is in columns, stretched over the lane.
    fn stretched(&self, shapes: Markup) -> Markup {
        let view_box = format!("0 0 {COLUMNS} {}", self.height());
        html! {
            rect.track width="100%" height=(self.height()) {}
            svg viewBox=(view_box) height=(self.height()) preserveAspectRatio="none" { (shapes) }
        }
    }

    fn bars(&self, columns: &[Column]) -> Markup {
        let looks: Vec<(&Column, (usize, u8))> =
            columns.iter().map(|column| (column, column.look())).collect();
        let mut outlines = BTreeMap::<(usize, u8), String>::new();
        let mut labels = Vec::new();
        for run in looks.chunk_by(|a, b| a.1 == b.1) {
            let (value, tenths) = run[0].1;
            let (from, to) = (run[0].0.pixels.start, run[run.len() - 1].0.pixels.end);
            if value > 0 {
                let outline = outlines.entry((value, tenths)).or_default();
                *outline += &format!("M{from} 0H{to}v{}H{from}z", self.height());
            }
            if let SignalKind::State(names) = self.signal.kind
                && let Some(name) = names.get(value)
                && let room = (to - from) / (name.len() as i32 + 1)
                && room >= LETTER_COLUMNS.0
            {
                let (is_on_bar, is_tight) = (value > 0 && tenths > 5, room < LETTER_COLUMNS.1);
                labels.push(html! {
                    text.on-bar[is_on_bar].wide-only[is_tight]
                        x=(percent((from + to) / 2)) y="13" text-anchor="middle" { (name) }
                });
            }
        }
        let shapes = html! {
            @for (&(value, tenths), outline) in &outlines {
                @let opacity = short(0.15 + 0.085 * f64::from(tenths));
                path d=(outline) fill=(colour(value - 1)) fill-opacity=(opacity) {}
            }
        };
        html! { (self.stretched(shapes)) @for label in labels { (label) } }
    }

    /// The area is each column's mean, and the line its peak.
    fn number(&self, columns: &[Column]) -> Markup {
        let values = || columns.iter().flat_map(|column| &column.held).map(|(value, _)| *value);
        let (low, high) = values()
            .chain(self.lane.limit.map(|(limit, _)| limit))
            .fold((0f64, 0f64), |(low, high), value| (low.min(value), high.max(value)));
        let level = |value: f64| {
            let share = (value - low) / (high - low).max(1e-9);
            self.height() - 1 - (share * f64::from(self.height() - 2)).round() as i32
        };
        let outline = |of: fn(&[(f64, f64)]) -> f64| {
            let levels: Vec<(i32, i32)> =
                columns.iter().map(|column| (column.pixels.end, level(of(&column.held)))).collect();
            let mut outline = format!("M0 {}", levels[0].1);
            for run in levels.chunk_by(|a, b| a.1 == b.1) {
                outline += &format!("V{}H{}", run[0].1, run[run.len() - 1].0);
            }
            outline
        };
        let mean = outline(|held| held.iter().map(|(value, share)| value * share).sum());
        let peak = outline(|held| held.iter().map(|(value, _)| *value).fold(f64::MIN, f64::max));
        let shapes = html! {
            path.mean d=(format!("{mean}V{}H0z", level(0.0))) {}
            path.peak d=(peak) {}
            @if let Some((limit, _)) = self.lane.limit {
                path.limit d=(format!("M0 {}H{COLUMNS}", level(limit))) {}
            }
        };
        html! {
            (self.stretched(shapes))
            text x="100%" y="-5" text-anchor="end" {
                @if let Some((limit, name)) = self.lane.limit { (name) " " (short(limit)) " · " }
                "peak " (short(values().fold(f64::MIN, f64::max)))
            }
        }
    }
}

impl Column {
    /// The longest-held value other than the initial one, and the tenths of the time not at that.
    fn look(&self) -> (usize, u8) {
        let mut shares = BTreeMap::<usize, f64>::new();
        for (value, share) in self.held.iter().filter(|(value, _)| *value != 0.0) {
            *shares.entry(*value as usize).or_default() += share;
        }
        let longest = shares.iter().max_by(|a, b| a.1.total_cmp(b.1));
        let tenths = (shares.values().sum::<f64>() * 10.0 - 1e-6).ceil() as u8;
        (longest.map_or(0, |(value, _)| *value), tenths)
    }
}

fn percent(column: i32) -> String {
    format!("{}%", f64::from(column * 100) / f64::from(COLUMNS))
}

/// Keeps a label at either end of the axis inside the drawing.
fn anchor(column: i32, margin: i32) -> &'static str {
    match column {
        _ if column < margin => "start",
        _ if column > COLUMNS - margin => "end",
        _ => "middle",
    }
}

/// The lanes over `span`, with a line at each of the `failures`.
pub(super) fn timeline(tracks: &[Track<'_>], span: Range<Instant>, failures: &[Instant]) -> Markup {
    let (mut bottom, mut lanes) = (TEXT_HEIGHT, Vec::new());
    for track in tracks {
        let columns = track.columns(&span);
        lanes.push(html! {
            g transform=(format!("translate(0 {})", bottom + TEXT_HEIGHT)) {
                text.name y="-5" { (track.signal.name) }
                @match track.signal.kind {
                    SignalKind::Number => (track.number(&columns)),
                    _ => (track.bars(&columns)),
                }
            }
        });
        bottom += TEXT_HEIGHT + track.height();
    }
    let scale = Scale::of_time(&span, 8);
    let failures = failures.iter().filter(|&&at| span.start <= at && at <= span.end);
    html! {
        svg.timeline width="100%" height=(bottom + TEXT_HEIGHT) {
            @for lane in lanes { (lane) }
            @for (index, (value, text)) in scale.marks.iter().enumerate() {
                @let x = scale.pixel(*value, 0, COLUMNS);
                line.mark x1=(percent(x)) x2=(percent(x)) y1=(TEXT_HEIGHT) y2=(bottom) {}
                text.wide-only[index % 2 == 1]
                    x=(percent(x)) y=(bottom + 15) text-anchor=(anchor(x, 60)) { (text) }
            }
            @for (index, at) in failures.enumerate() {
                @let x = scale.pixel(at.as_micros() as f64, 0, COLUMNS);
                line.failure x1=(percent(x)) x2=(percent(x)) y1="16" y2=(bottom) {}
                @if index == 0 {
                    text.failure x=(percent(x)) y="12" text-anchor=(anchor(x, 250)) {
                        "broke at " (at)
                    }
                }
            }
        }
    }
}

/// The colours of the states, since a short stretch has no room for its name.
pub(super) fn legends(tracks: &[Track<'_>]) -> Markup {
    let mut shown = Vec::new();
    let mut legends = Vec::new();
    for track in tracks {
        if let SignalKind::State(names) = track.signal.kind
            && !shown.contains(&names)
        {
            shown.push(names);
            legends.push(legend(
                &track.signal.name,
                names.iter().skip(1).map(|&name| name.to_owned()),
            ));
        }
    }
    html! { @for legend in legends { (legend) } }
}
