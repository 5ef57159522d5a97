//! Self-contained HTML pages. They load nothing, and show their charts without a script. Where
//! scripts run, a viewer takes the place of a run's charts.
//!
//! All markup is built with `maud`, which escapes every string that is put into it. Only the style
//! sheets, the viewer and the drawings of `plotters`, which escapes its own labels, go in as they
//! are.

mod campaign;
mod charts;
mod explore;
mod lanes;
mod messages;
mod recording;
#[cfg(feature = "sidecharge")]
pub(crate) mod replay;
mod run;
mod story;
mod verdict;
mod viewer;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use plotters::style::RGBColor;
use sidetwin_sim_core::{Duration, Instant};

pub use campaign::{sweep, sweep_with_tallies};
pub use explore::{diagnosis, explore};
pub use run::{runs, runs_and_skips};

const CONTENT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

fn page(title: &str, body: Markup) -> String {
    let has_viewer = viewer::is_needed_by(&body);
    let mut policy = CONTENT_POLICY.to_owned();
    if has_viewer {
        policy += &format!("; script-src {}", viewer::script_hash());
    }
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(policy);
                title { (show_controls(html! { (title) })) " · sidetwin" }
                style { (PreEscaped(include_str!("style.css"))) }
                @if has_viewer { (viewer::style()) }
            }
            body {
                main { (show_controls(body)) }
                @if has_viewer { (viewer::program()) }
            }
        }
    };
    page.into_string() + "\n"
}

/// Spells out control characters, which a browser would hide and a terminal would obey.
fn show_controls(markup: Markup) -> Markup {
    let mut shown = String::with_capacity(markup.0.len());
    for c in markup.0.chars() {
        if crate::markup::is_forbidden(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    PreEscaped(shown)
}

/// A colour of the charts' palette, for CSS. The palette repeats.
fn colour(index: usize) -> String {
    let RGBColor(red, green, blue) = charts::PALETTE[index % charts::PALETTE.len()];
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A time to the millisecond. In a narrow column it wraps between its units.
fn time(at: Instant) -> Markup {
    let text = Duration::from_millis(at.elapsed().as_millis()).to_string();
    let units: &[char] = if text.ends_with("ms") { &[] } else { &['d', 'h', 'm'] };
    html! {
        time {
            @for (index, part) in text.split_inclusive(units).enumerate() {
                @if index > 0 { wbr; }
                (part)
            }
        }
    }
}

fn badge(passed: bool) -> Markup {
    html! {
        @if passed { span.badge { "PASS" } } @else { span.badge.fail { "FAIL" } }
    }
}

/// The verdict at the top of a page.
fn header(passed: bool, title: &str, facts: &str, details: Markup) -> Markup {
    html! {
        header class=(if passed { "pass" } else { "fail" }) {
            h1 { (badge(passed)) (title) }
            p { (facts) }
            (details)
        }
    }
}

fn section(title: &str, hint: &str, body: Markup) -> Markup {
    html! { section { h2 { (title) } p { (hint) } (body) } }
}

/// A table whose first row is the heading.
fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        div.scroll {
            table {
                @for (index, row) in rows.iter().enumerate() {
                    tr {
                        @for cell in row {
                            @if index == 0 { th { (cell) } } @else { td { (cell) } }
                        }
                    }
                }
            }
        }
    }
}

/// Figures side by side.
fn grid(figures: &[Markup]) -> Markup {
    html! { div.grid { @for figure in figures { (figure) } } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_in_text_are_shown_as_text() {
        let text = "<b>&\"\x1b[0m\r\n";
        let page = page(text, section(text, text, table(&[vec![text.to_owned()]])));
        assert_eq!(page.matches("&lt;b&gt;&amp;&quot;\\u{1b}[0m\\r\n").count(), 4, "{page}");
    }
}
