//! The message chart. It is HTML rather than a drawing, so that long payloads wrap.

use std::fmt::{self, Display};

use sidetwin_sim_core::Duration;

use super::recording::Row;
use crate::markup::escaped;

pub(super) fn chart<'a>(
    parties: &[String],
    rows: impl Iterator<Item = &'a Row> + Clone,
) -> impl Display {
    let gap = 100.0 / (parties.len().max(2) - 1) as f64;
    fmt::from_fn(move |f| {
        write!(
            f,
            r#"<div class="scroll"><div class="chart" style="--gap:{gap}%"><div class="row parties"><time></time><div class="way">"#
        )?;
        for (index, party) in parties.iter().enumerate() {
            write!(f, r#"<b style="left:{}%">{}</b>"#, index as f64 * gap, escaped(party))?;
        }
        f.write_str("</div></div>\n")?;
        for Row { at, hop, text } in rows.clone() {
            write!(
                f,
                r#"<div class="row"><time>{}</time><div class="way">"#,
                Duration::from_millis(at.elapsed().as_millis())
            )?;
            match hop {
                None => write!(f, r#"<div class="note">{}</div>"#, escaped(text))?,
                Some(hop) => write!(
                    f,
                    r#"<div class="arrow{}{}" style="margin-left:{}%;width:{}%"><span>{}</span></div>"#,
                    if hop.to < hop.from { " back" } else { "" },
                    if hop.lost { " lost" } else { "" },
                    f64::from(hop.from.min(hop.to)) * gap,
                    f64::from(hop.from.abs_diff(hop.to)) * gap,
                    // Lets JSON and other lists without spaces wrap between their items.
                    escaped(text).to_string().replace(",&", ",<wbr>&"),
                )?,
            }
            f.write_str("</div></div>\n")?;
        }
        f.write_str("</div></div>")
    })
}
