//! The viewer: a script that lets the reader zoom into a run, and the data that it reads.
//!
//! The scripts in this folder are joined into one module, so they share their top-level names.

mod data;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
pub(super) use data::Content;
use maud::{Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

const SCRIPTS: [&str; 10] = [
    include_str!("text.js"),
    include_str!("run.js"),
    include_str!("view.js"),
    include_str!("plots.js"),
    include_str!("gestures.js"),
    include_str!("timeline.js"),
    include_str!("filters.js"),
    include_str!("details.js"),
    include_str!("messages.js"),
    include_str!("main.js"),
];
const COMPRESSION_LEVEL: u8 = 6;

/// One run's data, as JSON in zlib in base64. That keeps a week's run small, and leaves nothing in
/// it that a browser could take for markup.
pub(super) fn data(content: &Content<'_>) -> Markup {
    let json = content.json().to_string();
    let packed = miniz_oxide::deflate::compress_to_vec_zlib(json.as_bytes(), COMPRESSION_LEVEL);
    html! { script.data type="application/octet-stream" { (BASE64.encode(packed)) } }
}

/// Whether `body` has a run's data. Users' text cannot look like that, since its `<` is escaped.
pub(super) fn is_needed_by(body: &Markup) -> bool {
    body.0.contains("<script")
}

/// A browser drops carriage returns before it checks the hash, and a checkout may have added them.
fn script() -> String {
    SCRIPTS.concat().replace('\r', "")
}

/// What a content security policy needs in order to allow this script and no other.
pub(super) fn script_hash() -> String {
    format!("'sha256-{}'", BASE64.encode(Sha256::digest(script())))
}

/// The viewer itself, which a page needs once.
pub(super) fn program() -> Markup {
    html! {
        template #viewer {
            (PreEscaped(include_str!("viewer.html")))
        }
        script type="module" { (PreEscaped(script())) }
    }
}

/// The viewer's style sheet.
pub(super) fn style() -> Markup {
    html! { style { (PreEscaped(include_str!("viewer.css"))) } }
}
