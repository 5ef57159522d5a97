//! The message chart of a page without scripts. It is HTML rather than a drawing, so that long
//! payloads wrap. The viewer makes its rows in the same form.

use maud::{Markup, html};
use sidetwin_sim_core::Hop;

use super::recording::Row;
use super::time;

pub(super) fn chart<'a>(parties: &[String], rows: impl Iterator<Item = &'a Row>) -> Markup {
    html! {
        div.chart style=(format!("--parties:{}", parties.len().max(1))) {
            div.row.parties { time {} div.way { @for party in parties { b { (party) } } } }
            @for row in rows {
                div.row {
                    (time(row.at))
                    @match row.arrow() {
                        Some(hop) => (arrow(hop, &row.text)),
                        None => div.way { span.note { (row.source) ": " (row.text) } },
                    }
                }
            }
        }
    }
}

fn arrow(hop: Hop, text: &str) -> Markup {
    let style = format!("--left:{};--right:{}", hop.from.min(hop.to), hop.from.max(hop.to));
    html! {
        div.way.arrow.back[hop.to < hop.from].lost[hop.lost] style=(style) { span { (text) } i {} }
    }
}
