//! The timeline: a lane for each signal.
//!
//! A lane is summed up column by column, so a drawing has the same size for a minute as for a
//! year. Where a column holds both values of a flag, its shade gives the share.

use std::ops::Range;

use maud::{Markup, html};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use sidetwin_scenarios::Lane;
use sidetwin_sim_core::{Instant, Signal, SignalKind};

use super::charts::{
    Canvas, Drawn, FAIL, INK, PALETTE, RULE, SOFT, Scale, label, legend, line, short, svg,
};

const WIDTH: u32 = 1140;
const LEFT: i32 = 170;
const RIGHT: i32 = 1100;
const TOP: i32 = 22;
const GAP: i32 = 7;
/// With more changes than this in view, columns are twice as wide, which halves the file.
const DENSE_CHANGES: usize = 400;
const LETTER_WIDTH: i32 = 8;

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
            SignalKind::Number if self.lane.limit.is_some() => 84,
            SignalKind::Number => 48,
            _ => 20,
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
                span.start.as_micros()
                    + (length_us * f64::from(pixel - LEFT) / f64::from(RIGHT - LEFT)) as u64,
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
        (LEFT..RIGHT).step_by(step as usize).map(column).collect()
    }

    fn draw_bars(&self, canvas: &Canvas<'_>, columns: &[Column], top: i32) -> Drawn {
        // The longest-held value other than the initial one, and the tenths of the time not at that.
        let look = |column: &Column| {
            let set = || column.held.iter().filter(|(value, _)| *value != 0.0);
            let time_of = |wanted: f64| {
                set().filter(|(value, _)| *value == wanted).map(|(_, share)| share).sum::<f64>()
            };
            let values = (1..=set().map(|(value, _)| *value as usize).max().unwrap_or(0))
                .map(|value| (value, time_of(value as f64)));
            let value = values.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(value, _)| value);
            (value, (set().map(|(_, share)| share).sum::<f64>() * 10.0 - 1e-6).ceil() as u8)
        };
        let looks: Vec<(&Column, (usize, u8))> =
            columns.iter().map(|column| (column, look(column))).collect();
        for run in looks.chunk_by(|a, b| a.1 == b.1) {
            let ((value, tenths), from, to) =
                (run[0].1, run[0].0.pixels.start, run[run.len() - 1].0.pixels.end);
            if value > 0 {
                let colour =
                    PALETTE[(value - 1) % PALETTE.len()].mix(0.15 + 0.085 * f64::from(tenths));
                canvas.draw(&Rectangle::new(
                    [(from, top), (to, top + self.height())],
                    colour.filled(),
                ))?;
            }
            if let SignalKind::State(names) = self.signal.kind
                && (names[value].len() as i32 + 1) * LETTER_WIDTH < to - from
            {
                let colour = if value > 0 && tenths > 5 { WHITE } else { SOFT };
                label(
                    canvas,
                    names[value],
                    ((from + to) / 2, top + self.height() / 2),
                    HPos::Center,
                    colour,
                )?;
            }
        }
        Ok(())
    }

    /// The area is each column's mean, and the line its peak.
    fn draw_number(&self, canvas: &Canvas<'_>, columns: &[Column], top: i32) -> Drawn {
        let bottom = top + self.height();
        let values = columns.iter().flat_map(|column| &column.held).map(|(value, _)| *value);
        let (low, high) = values
            .chain(self.lane.limit.map(|(limit, _)| limit))
            .fold((0f64, 0f64), |(low, high), value| (low.min(value), high.max(value)));
        let level = |value: f64| {
            bottom
                - ((value - low) / (high - low).max(1e-9) * f64::from(self.height() - 2)).round()
                    as i32
        };
        let outline = |of: fn(&[(f64, f64)]) -> f64| {
            let levels: Vec<(&Column, i32)> =
                columns.iter().map(|column| (column, level(of(&column.held)))).collect();
            let runs = levels.chunk_by(|a, b| a.1 == b.1);
            runs.flat_map(|run| {
                [(run[0].0.pixels.start, run[0].1), (run[run.len() - 1].0.pixels.end, run[0].1)]
            })
            .collect::<Vec<_>>()
        };
        let mut area = outline(|held| held.iter().map(|(value, share)| value * share).sum());
        area.extend([(RIGHT, level(0.0)), (LEFT, level(0.0))]);
        canvas.draw(&Polygon::new(area, PALETTE[0].mix(0.35)))?;
        line(
            canvas,
            outline(|held| held.iter().map(|(value, _)| *value).fold(f64::MIN, f64::max)),
            PALETTE[0].mix(0.8),
        )?;
        label(
            canvas,
            &short((high * 10.0).round() / 10.0),
            (RIGHT + 5, top + 6),
            HPos::Left,
            SOFT,
        )?;
        let Some((limit, name)) = self.lane.limit else { return Ok(()) };
        for x in (LEFT..RIGHT).step_by(10) {
            line(canvas, [(x, level(limit)), (x + 5, level(limit))], INK)?;
        }
        label(
            canvas,
            &format!("{name} {}", short(limit)),
            (LEFT - 10, level(limit).max(top + 26)),
            HPos::Right,
            SOFT,
        )
    }
}

/// The lanes over `span`, with a line at each of the `failures`.
pub(super) fn timeline(tracks: &[Track<'_>], span: Range<Instant>, failures: &[Instant]) -> Markup {
    let bottom = TOP + tracks.iter().map(|track| track.height() + GAP).sum::<i32>();
    let scale = Scale::of_time(&span, 10);
    let drawing = svg((WIDTH, bottom as u32 + 24), |canvas| {
        let mut top = TOP;
        for track in tracks {
            canvas.draw(&Rectangle::new(
                [(LEFT, top), (RIGHT, top + track.height())],
                RULE.mix(0.45).filled(),
            ))?;
            label(canvas, &track.signal.name, (LEFT - 10, top + 10), HPos::Right, INK)?;
            match track.signal.kind {
                SignalKind::Number => track.draw_number(canvas, &track.columns(&span), top)?,
                _ => track.draw_bars(canvas, &track.columns(&span), top)?,
            }
            top += track.height() + GAP;
        }
        for (value, text) in &scale.marks {
            let x = scale.pixel(*value, LEFT, RIGHT);
            line(canvas, [(x, TOP), (x, bottom)], INK.mix(0.08))?;
            label(canvas, text, (x, bottom + 11), HPos::Center, SOFT)?;
        }
        for (index, at) in
            failures.iter().filter(|&&at| span.start <= at && at <= span.end).enumerate()
        {
            let x = scale.pixel(at.as_micros() as f64, LEFT, RIGHT);
            line(canvas, [(x, TOP - 5), (x, bottom)], FAIL.stroke_width(2))?;
            if index == 0 {
                label(
                    canvas,
                    &format!("broke at {at}"),
                    (x.min(RIGHT - 50), 8),
                    HPos::Center,
                    FAIL,
                )?;
            }
        }
        Ok(())
    });
    html! { div.scroll { (drawing) } }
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
            legends
                .push(legend(&track.signal.name, names[1..].iter().map(|&name| name.to_owned())));
        }
    }
    html! { @for legend in legends { (legend) } }
}
