//! The message chart. It is HTML rather than a drawing, so that long payloads wrap.

use maud::{Markup, html};
use sidetwin_sim_core::{Duration, Hop};

use super::recording::Row;

pub(super) fn chart<'a>(parties: &[String], rows: impl Iterator<Item = &'a Row>) -> Markup {
    let gap_percent = 100.0 / (parties.len().max(2) - 1) as f64;
    html! {
        div.scroll {
            div.chart style=(format!("--gap:{gap_percent}%")) {
                div.row.parties {
                    time {}
                    div.way {
                        @for (index, party) in parties.iter().enumerate() {
                            b style=(format!("left:{}%", index as f64 * gap_percent)) { (party) }
                        }
                    }
                }
                @for row in rows {
                    div.row {
                        time { (Duration::from_millis(row.at.elapsed().as_millis())) }
                        div.way {
                            @match row.hop {
                                Some(hop) => (arrow(hop, &row.text, gap_percent)),
                                None => div.note { (row.text) },
                            }
                        }
                    }
                }
            }
        }
    }
}

fn arrow(hop: Hop, text: &str, gap_percent: f64) -> Markup {
    let left = f64::from(hop.from.min(hop.to)) * gap_percent;
    let width = f64::from(hop.from.abs_diff(hop.to)) * gap_percent;
    let style = format!("margin-left:{left}%;width:{width}%");
    html! {
        div.arrow.back[hop.to < hop.from].lost[hop.lost] style=(style) {
            span {
                @for (index, item) in text.split_inclusive(',').enumerate() {
                    // JSON has no spaces, so it needs places at which to wrap.
                    @if index > 0 && item.starts_with(['"', '\'', '<', '>', '&']) { wbr; }
                    (item)
                }
            }
        }
    }
}
