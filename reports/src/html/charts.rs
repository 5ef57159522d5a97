//! Curves and histograms, and what all drawings share.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use sidetwin_sim_core::{Duration, Instant};

pub(super) const INK: RGBColor = RGBColor(28, 36, 48);
pub(super) const SOFT: RGBColor = RGBColor(93, 104, 119);
pub(super) const RULE: RGBColor = RGBColor(228, 231, 236);
/// Without red, which marks failures.
pub(super) const PALETTE: [RGBColor; 10] = [
    RGBColor(37, 99, 201),
    RGBColor(24, 140, 96),
    RGBColor(214, 120, 16),
    RGBColor(132, 82, 196),
    RGBColor(14, 140, 168),
    RGBColor(186, 64, 140),
    RGBColor(120, 124, 32),
    RGBColor(70, 80, 96),
    RGBColor(150, 84, 48),
    RGBColor(200, 52, 52),
];
const SIZE: (u32, u32) = (540, 280);
/// The corners of the plot inside a figure.
const PLOT: (Range<i32>, Range<i32>) = (62..516, 12..236);
const MAX_BINS: usize = 30;

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Draws an inline SVG. It is drawn into a string, which cannot fail.
pub(super) fn svg(size: (u32, u32), draw: impl FnOnce(&Canvas<'_>) -> Drawn) -> Markup {
    let mut text = String::new();
    let canvas = SVGBackend::with_string(&mut text, size).into_drawing_area();
    draw(&canvas).and_then(|()| canvas.present()).ok();
    drop(canvas);
    // The backend has escaped the labels.
    PreEscaped(text)
}

pub(super) fn label(
    canvas: &Canvas<'_>,
    text: &str,
    at: (i32, i32),
    align: HPos,
    colour: RGBColor,
) -> Drawn {
    canvas.draw_text(
        text,
        &("sans-serif", 15).into_font().color(&colour).pos(Pos::new(align, VPos::Center)),
        at,
    )
}

pub(super) fn line(
    canvas: &Canvas<'_>,
    points: impl Into<Vec<(i32, i32)>>,
    style: impl Into<ShapeStyle>,
) -> Drawn {
    canvas.draw(&PathElement::new(points, style))
}

/// Formats `value` to six significant digits, which hides rounding errors.
pub(super) fn short(value: f64) -> String {
    format!("{value:.5e}").parse::<f64>().unwrap_or(value).to_string()
}

/// A range of values, and the marks along it.
pub(super) struct Scale {
    range: Range<f64>,
    pub marks: Vec<(f64, String)>,
}

impl Scale {
    /// Round numbers that enclose `values`.
    pub fn around(values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low < high {
            (low, high)
        } else {
            (low.min(high).max(-1e15), low.min(high).max(-1e15) + 1.0)
        };
        let decade = libm::pow(10.0, libm::log10((high - low) / 6.0).floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|step| (high - low) / step <= 6.0)
            .unwrap_or(10.0 * decade);
        let (first, last) =
            ((low / step + 1e-9).floor() as i64, (high / step - 1e-9).ceil() as i64);
        let marks = (first..=last).map(|index| (index as f64 * step, short(index as f64 * step)));
        Self { range: first as f64 * step..last as f64 * step, marks: marks.collect() }
    }

    /// One mark for each name, at 0, 1, 2 and so on.
    pub fn of_names(names: &[String]) -> Self {
        let marks = names.iter().enumerate().step_by(names.len().div_ceil(8).max(1));
        let cut = |name: &String| crate::text::plain(name).to_string().chars().take(14).collect();
        Self {
            range: -0.5..names.len() as f64 - 0.5,
            marks: marks.map(|(index, name)| (index as f64, cut(name))).collect(),
        }
    }

    /// A time axis in microseconds, with at most `most` steps between round times.
    pub fn of_time(span: &Range<Instant>, most: u64) -> Self {
        const STEPS_S: [u64; 17] =
            [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
        let (from_us, to_us) =
            (span.start.as_micros(), span.end.as_micros().max(span.start.as_micros() + 1));
        let days = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].map(Duration::from_days);
        let steps = [1, 10, 100, 500]
            .map(Duration::from_millis)
            .into_iter()
            .chain(STEPS_S.map(Duration::from_secs))
            .chain(days);
        let step_us = steps
            .map(Duration::as_micros)
            .find(|step_us| step_us * most >= to_us - from_us)
            .unwrap_or(to_us);
        let marks = (from_us.div_ceil(step_us)..=to_us / step_us)
            .map(|index| Instant::from_micros(index * step_us));
        Self {
            range: from_us as f64..to_us as f64,
            marks: marks.map(|at| (at.as_micros() as f64, at.to_string())).collect(),
        }
    }

    /// Where `value` lies between two pixels.
    pub fn pixel(&self, value: f64, from: i32, to: i32) -> i32 {
        from + ((value - self.range.start) / (self.range.end - self.range.start)
            * f64::from(to - from))
        .round() as i32
    }
}

/// A figure with axes. `draw` gets a function from values to pixels.
fn figure(
    caption: &str,
    x_name: &str,
    (x, y): (&Scale, &Scale),
    draw: impl FnOnce(&Canvas<'_>, &dyn Fn(f64, f64) -> (i32, i32)) -> Drawn,
) -> Markup {
    let (across, down) = PLOT;
    let place = |x_value, y_value| {
        (x.pixel(x_value, across.start, across.end), y.pixel(y_value, down.end, down.start))
    };
    let drawing = svg(SIZE, |canvas| {
        for (value, text) in &y.marks {
            let level = place(0.0, *value).1;
            line(canvas, [(across.start, level), (across.end, level)], RULE)?;
            label(canvas, text, (across.start - 8, level), HPos::Right, SOFT)?;
        }
        for (value, text) in &x.marks {
            let column = place(*value, 0.0).0;
            line(canvas, [(column, down.end), (column, down.end + 4)], SOFT)?;
            label(canvas, text, (column, down.end + 14), HPos::Center, SOFT)?;
        }
        label(canvas, x_name, ((across.start + across.end) / 2, down.end + 33), HPos::Center, INK)?;
        draw(canvas, &place)
    });
    html! { figure { figcaption { (caption) } (drawing) } }
}

/// Points of x, then a value with the low and high edges of its band.
pub(super) type Curve = Vec<(f64, [f64; 3])>;

/// Curves in the colours of the palette. The y axis reaches from 0 to `at_least`, or further.
pub(super) fn curves(
    caption: &str,
    x_name: &str,
    x: &Scale,
    at_least: f64,
    curves: &[Curve],
) -> Markup {
    let y = Scale::around(
        curves.iter().flatten().flat_map(|(_, values)| *values).chain([0.0, at_least]),
    );
    figure(caption, x_name, (x, &y), |canvas, place| {
        for (curve, colour) in curves.iter().zip(PALETTE) {
            let edge = |index: usize| {
                curve.iter().map(move |(x_value, values)| place(*x_value, values[index]))
            };
            canvas.draw(&Polygon::new(
                edge(1).chain(edge(2).rev()).collect::<Vec<_>>(),
                colour.mix(0.16),
            ))?;
            line(canvas, edge(0).collect::<Vec<_>>(), colour.stroke_width(2))?;
            if curve.len() <= 20 {
                for (low, high) in edge(1).zip(edge(2)) {
                    line(canvas, [low, high], colour.mix(0.5))?;
                }
                for point in edge(0) {
                    canvas.draw(&Circle::new(point, 3, colour.filled()))?;
                }
            }
        }
        Ok(())
    })
}

/// Says which of `names` has which colour of the palette.
pub(super) fn legend(title: &str, names: impl IntoIterator<Item = String>) -> Markup {
    html! {
        div.legend {
            span { (title) }
            @for (name, RGBColor(red, green, blue)) in names.into_iter().zip(PALETTE) {
                span { i style=(format!("background:rgb({red},{green},{blue})")) {} (name) } " "
            }
        }
    }
}

/// A histogram of `values`. `nouns` names what is counted, such as "runs".
pub(super) fn histogram(name: &str, nouns: &str, values: &[f64]) -> Markup {
    let (low, high) = values
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    // Whole numbers get bins of a whole width, or the bars would look like a comb.
    let is_whole = values.iter().all(|value| value.fract() == 0.0);
    let width = if is_whole || low == high {
        ((high - low + 1.0) / MAX_BINS as f64).ceil()
    } else {
        (high - low) / (MAX_BINS - 1) as f64
    };
    let start = low - if is_whole { 0.5 } else { width / 2.0 };
    let mut counts = [0u32; MAX_BINS];
    for value in values {
        counts[(((value - start) / width) as usize).min(MAX_BINS - 1)] += 1;
    }
    let x = Scale::around([start, high + width / 2.0].into_iter());
    let y = Scale::around(counts.iter().map(|&count| count.into()).chain([0.0, 4.0]));
    figure(&format!("{nouns} by {name}"), name, (&x, &y), |canvas, place| {
        for (bin, count) in (0..).zip(counts).filter(|(_, count)| *count > 0) {
            let left = start + f64::from(bin) * width;
            let (top_left, (right, bottom)) = (place(left, count.into()), place(left + width, 0.0));
            canvas.draw(&Rectangle::new(
                [top_left, (right.min(PLOT.0.end) - 1, bottom)],
                PALETTE[0].filled(),
            ))?;
        }
        Ok(())
    })
}
