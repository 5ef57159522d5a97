//! The page of `replay`: device and twin on one timeline.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use sidetwin_scenarios::replay::{Comparison, Disagreement, Span};
use sidetwin_sim_core::{Duration, Instant};

use super::charts::{Canvas, Drawn, INK, PALETTE, RULE, SOFT, Scale, label, legend, line, svg};
use super::{grid, header, page, section, table};
use crate::replay::{DeviceResult, counted, device_rows, loss_range, summary};

const WIDE: i32 = 1100;
const NARROW: i32 = 440;
/// Room for the lanes' names.
const LEFT: i32 = 112;
const RIGHT_MARGIN: i32 = 22;
const TOP: i32 = 16;
const ROW_HEIGHT: i32 = 20;
const LANE_GAP: i32 = 10;
const LETTER_WIDTH: i32 = 7;
const RED: RGBColor = RGBColor(198, 42, 47);
const CLOSE_UPS: usize = 4;
const LISTED: usize = 200;
/// Of many devices, only the worst are drawn.
const DRAWN: usize = 20;
/// A phone gets a drawing of its own, so that nothing lies beyond the screen's edge.
const STYLE: &str = "
.replay svg { display: block; width: 100%; height: auto; background: #fff; border-radius: 6px; }
.replay .narrow { display: none; }
.replay li { overflow-wrap: anywhere; }
@media (max-width: 760px) {
  .replay .wide, .replay tr > :last-child { display: none; }
  .replay .narrow { display: block; }
  .replay td, .replay th { padding-right: 8px; font-size: 12px; }
}";
const TIMELINE_HINT: &str = "Red marks a disagreement; brief differences do not count. Grey means \
    no call, charging allowed, no car, no current or no fault. Where the device's row is blank, no \
    report says what it did.";

/// A page for the devices of the log `name`, in the order given. `notices` are the whole log's.
pub fn html(name: &str, notices: &[String], results: &[DeviceResult<'_>]) -> String {
    let passed = results.iter().all(DeviceResult::passed);
    let body = match results {
        [result] => html! {
            (header(passed, name, &result.verdict(), html! { p { (facts(result)) } }))
            (device(result))
        },
        _ => html! {
            (header(passed, name, &summary(results), html! {}))
            (section("Devices", "The worst is first.", table(&device_rows(results))))
            @for (index, result) in results.iter().take(DRAWN).enumerate() {
                details open[index == 0] {
                    summary { b { (result.device.id) } ": " (result.verdict()) }
                    p { (facts(result)) }
                    (device(result))
                }
            }
            @if results.len() > DRAWN {
                p { "To draw another device, name it with " code { "--device" } "." }
            }
        },
    };
    let body = html! {
        style { (PreEscaped(STYLE)) }
        div.replay { (body) (notes("Notes on the log", notices)) }
    };
    page(name, body)
}

fn facts(result: &DeviceResult<'_>) -> String {
    let device = result.device;
    let loss = loss_range(device.link.as_ref(), device.doubtful);
    format!("{} · loss {loss}", counted(device.uplinks, "uplink"))
}

fn notes(title: &str, notices: &[String]) -> Markup {
    let list = html! { ul { @for notice in notices { li { (notice) } } } };
    html! { @if !notices.is_empty() { (section(title, "What was left out or assumed.", list)) } }
}

fn device(result: &DeviceResult<'_>) -> Markup {
    html! {
        @if let Some(comparison) = result.comparison.as_ref().filter(|it| it.reports > 0) {
            (section("Device and twin", TIMELINE_HINT, overview(comparison)))
            @if !comparison.disagreements.is_empty() { (disagreements(comparison)) }
        }
        (notes("Notes", &result.notices))
    }
}

fn overview(comparison: &Comparison) -> Markup {
    let span = Instant::ZERO..comparison.duration.into();
    let [from, until] = [span.start, span.end].map(|at| minute(comparison, at));
    html! {
        figure {
            figcaption { (from) " to " (until) ", " (comparison.zone()) }
            div.wide { (timeline(comparison, &span, WIDE)) }
            div.narrow { (timeline(comparison, &span, NARROW)) }
            (legend("call", ["heat", "cool"].map(str::to_owned)))
            (legend("pilot", ["B, plugged in", "C, charging"].map(str::to_owned)))
        }
    }
}

fn minute(comparison: &Comparison, at: Instant) -> String {
    comparison.home_time(at).strftime("%a %Y-%m-%d %H:%M").to_string()
}

fn disagreements(comparison: &Comparison) -> Markup {
    let all = &comparison.disagreements;
    let heading = ["time", "lasts", "the device", "the twin", "during", "in the scenario"];
    let mut rows = vec![heading.map(str::to_owned).to_vec()];
    for Disagreement { at, length, device, twin, context, .. } in all.iter().take(LISTED) {
        let time = comparison.home_time(*at).strftime("%Y-%m-%d %H:%M:%S").to_string();
        let (device, twin) = (device.clone(), twin.clone());
        rows.push(vec![time, length.to_string(), device, twin, context.join(", "), at.to_string()]);
    }
    let end = Instant::from(comparison.duration);
    let close_up = |it: &Disagreement| {
        let margin_us = it.length.as_micros() / 2 + Duration::from_mins(1).as_micros();
        let from = Instant::from_micros(it.at.as_micros().saturating_sub(margin_us));
        let until = (it.at + it.length + Duration::from_micros(margin_us)).min(end);
        // A disagreement that fills much of the overview needs no second drawing.
        ((until - from) * 3 < comparison.duration).then(|| {
            html! {
                figure {
                    figcaption { (minute(comparison, it.at)) ": the device " (it.device) }
                    (timeline(comparison, &(from..until), NARROW))
                }
            }
        })
    };
    let close_ups: Vec<Markup> = all.iter().filter_map(close_up).take(CLOSE_UPS).collect();
    let hint = match all.len() {
        0..=LISTED => "Times are on the home's clock.".to_owned(),
        count => format!("The first {LISTED} of {count}; --json lists all."),
    };
    html! {
        (section("Disagreements", &hint, table(&rows)))
        @if !close_ups.is_empty() {
            (section("Close-ups", "The first disagreements, enlarged.", grid(&close_ups)))
        }
    }
}

/// Turns the times of `span` into pixels.
struct Axis<'a> {
    span: &'a Range<Instant>,
    right: i32,
}

impl Axis<'_> {
    fn pixel(&self, at: Instant) -> i32 {
        let Range { start, end } = *self.span;
        let share = (at.clamp(start, end) - start).as_secs_f64() / (end - start).as_secs_f64();
        LEFT + (share * f64::from(self.right - LEFT)).round() as i32
    }

    /// At least one pixel, unless `time` is out of view.
    fn pixels(&self, time: &Range<Instant>) -> Range<i32> {
        if time.end <= self.span.start || self.span.end <= time.start {
            return 0..0;
        }
        let from = self.pixel(time.start).min(self.right - 1);
        from..self.pixel(time.end).max(from + 1)
    }
}

fn timeline(comparison: &Comparison, span: &Range<Instant>, width: i32) -> Markup {
    let axis = Axis { span, right: width - RIGHT_MARGIN };
    let rows: usize = comparison.lanes.iter().map(|it| 1 + usize::from(!it.twin.is_empty())).sum();
    let bottom = TOP + rows as i32 * (ROW_HEIGHT + 1) + comparison.lanes.len() as i32 * LANE_GAP;
    svg((width as u32, bottom as u32 + 22), |canvas| {
        draw_marks(canvas, comparison, &axis, bottom)?;
        let mut top = TOP;
        for lane in &comparison.lanes {
            let lane_top = top;
            label(canvas, lane.name, (4, top + ROW_HEIGHT / 2), HPos::Left, INK)?;
            for (side, spans) in [("device", &lane.device), ("twin", &lane.twin)] {
                if !spans.is_empty() {
                    label(canvas, side, (LEFT - 8, top + ROW_HEIGHT / 2), HPos::Right, SOFT)?;
                    draw_row(canvas, spans, &axis, top)?;
                    top += ROW_HEIGHT + 1;
                }
            }
            let own = comparison.disagreements.iter().filter(|it| it.aspect == lane.name);
            let mut marks: Vec<Range<i32>> =
                own.map(|it| axis.pixels(&(it.at..it.at + it.length))).collect();
            marks.dedup();
            for Range { start, end } in marks.into_iter().filter(|pixels| !pixels.is_empty()) {
                canvas.draw(&Rectangle::new([(start, 3), (end, TOP - 6)], RED.filled()))?;
                let corners = [(start, lane_top - 2), (end, top + 1)];
                canvas.draw(&Rectangle::new(corners, RED.stroke_width(2)))?;
            }
            top += LANE_GAP;
        }
        Ok(())
    })
}

/// Draws round times of the home's clock.
fn draw_marks(canvas: &Canvas<'_>, comparison: &Comparison, axis: &Axis<'_>, bottom: i32) -> Drawn {
    let first = comparison.home_time(axis.span.start);
    let since_midnight = first.duration_since(first.start_of_day()).as_secs();
    let from = Instant::from(Duration::from_secs(since_midnight as u64));
    let day_span = from..from + (axis.span.end - axis.span.start);
    let scale = Scale::of_time(&day_span, (axis.right - LEFT) as u64 / 70);
    let at = |value: f64| axis.span.start + (Instant::from_micros(value as u64) - from);
    let marks: Vec<Instant> = scale.marks.iter().map(|(value, _)| at(*value)).collect();
    let has_seconds = marks.iter().any(|&at| comparison.home_time(at).second() != 0);
    let is_daily = marks.windows(2).any(|pair| pair[1] - pair[0] >= Duration::from_days(1));
    for at in marks {
        let (time, x) = (comparison.home_time(at), axis.pixel(at));
        let format = match (time.hour(), time.minute()) {
            _ if has_seconds => "%H:%M:%S",
            _ if is_daily => "%b %-d",
            (0, 0) => "%b %-d",
            _ => "%H:%M",
        };
        line(canvas, [(x, TOP - 4), (x, bottom - 4)], RULE)?;
        label(canvas, &time.strftime(format).to_string(), (x, bottom + 8), HPos::Center, SOFT)?;
    }
    Ok(())
}

/// Draws column by column, so that a year takes no more room than an hour. Where spans share a
/// column, the highest value shows.
fn draw_row(canvas: &Canvas<'_>, spans: &[Span], axis: &Axis<'_>, top: i32) -> Drawn {
    let mut columns: Vec<Option<(u8, &str)>> = vec![None; axis.right as usize];
    for span in spans {
        for pixel in axis.pixels(&span.time) {
            let column = &mut columns[pixel as usize];
            *column = (*column).max(Some((span.value, &span.label)));
        }
    }
    let mut from = 0;
    for run in columns.chunk_by(|one, other| one == other) {
        let until = from + run.len() as i32;
        if let Some((value, text)) = run[0] {
            // Orange is for whatever is unusual, such as a fault or the pilot's state E.
            let (fill, ink) = match value {
                0 => (RULE, SOFT),
                _ => (PALETTE[usize::from(value.min(3)) - 1], WHITE),
            };
            canvas
                .draw(&Rectangle::new([(from, top), (until, top + ROW_HEIGHT)], fill.filled()))?;
            if (text.len() as i32 + 1) * LETTER_WIDTH < until - from {
                label(canvas, text, ((from + until) / 2, top + ROW_HEIGHT / 2), HPos::Center, ink)?;
            }
        }
        from = until;
    }
    Ok(())
}
