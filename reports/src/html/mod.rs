//! Self-contained HTML pages. They hold no script, and load nothing.

mod campaign;
mod charts;
mod lanes;
mod messages;
mod recording;
mod run;

use std::fmt::{self, Display};

pub use campaign::{explore, sweep};
pub use run::{runs, runs_and_skips};

use crate::markup::escaped;

fn page(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\
         <title>{} · sidetwin</title>\n<style>{}</style></head>\n<body><main>\n{body}</main></body></html>\n",
        escaped(title),
        include_str!("style.css"),
    )
}

fn badge(passed: bool) -> &'static str {
    if passed {
        r#"<span class="badge">PASS</span>"#
    } else {
        r#"<span class="badge fail">FAIL</span>"#
    }
}

/// The verdict at the top of a page. `more` is markup.
fn header(passed: bool, title: &str, facts: &str, more: &str) -> String {
    let class = if passed { "pass" } else { "fail" };
    format!(
        "<header class=\"{class}\"><h1>{}{}</h1><p>{}</p>{more}</header>\n",
        badge(passed),
        escaped(title),
        escaped(facts)
    )
}

/// `body` is markup.
fn section(title: &str, hint: &str, body: impl Display) -> String {
    format!("<section><h2>{}</h2><p>{}</p>{body}</section>\n", escaped(title), escaped(hint))
}

fn preformatted(text: &str) -> String {
    format!("<pre>{}</pre>", escaped(text))
}

/// The first row is the heading.
fn table(rows: &[Vec<String>]) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_str("<div class=\"scroll\"><table>")?;
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            f.write_str("<tr>")?;
            row.iter().try_for_each(|cell| write!(f, "<{tag}>{}</{tag}>", escaped(cell)))?;
            f.write_str("</tr>\n")?;
        }
        f.write_str("</table></div>")
    })
}
