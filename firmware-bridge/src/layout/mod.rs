//! Links a new build so that it differs little from an old one, which keeps the delta small.
//!
//! Every function, constant and variable stays at its old address if it fits there. What grew or is
//! new goes into a gap that an earlier build left, or else to the end. Holes keep their old bytes.
//!
//! [`script`] gives the linker script for an app in C, and
//! [`build_with_layout`](crate::build::build_with_layout) builds the Rust app.

mod base;
mod library;
mod matching;
mod merging;
mod objects;
mod piece;
mod plan;
mod taken;
mod text;

use std::fmt;
use std::path::PathBuf;

use sidetwin_protocol::ota::{CHUNK_BYTES, MAX_DELTA_CHUNKS, SIGNATURE_BYTES};
use sidetwin_scenarios::{InputError, read_limited};

pub use base::Base;
pub(crate) use merging::entries;
pub(crate) use objects::Program;
pub(crate) use plan::Plan;
pub(crate) use text::{pattern, rust_script};

use crate::build::MAX_IMAGE_BYTES;
use crate::image::MAX_FILE_BYTES;

/// With less room than this, a few changes may use it up.
const LOW_ROOM_BYTES: u32 = 1536;
/// To win back less than this is not worth a full update.
const WORTHWHILE_HOLE_BYTES: u32 = 256;
const MAX_LISTED_NAMES: usize = 8;

/// What became of the old layout.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many functions, constants and variables kept their addresses.
    pub kept: usize,
    /// The names of those that are new or moved.
    pub moved: Vec<String>,
    /// The expected size of the image. What libraries add to it is not known before the link.
    pub image_bytes: u32,
    /// How much of the image a fresh layout would win back.
    pub hole_bytes: u32,
    /// What the user should know, each as a sentence.
    pub warnings: Vec<String>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kept, moved, hole_bytes, .. } = self;
        write!(f, "{hole_bytes} B in holes, {kept} kept, {} new or moved", moved.len())?;
        for (index, name) in moved.iter().take(MAX_LISTED_NAMES).enumerate() {
            write!(f, "{} {name}", if index == 0 { ":" } else { "," })?;
        }
        f.write_str(if moved.len() > MAX_LISTED_NAMES { ", ..." } else { "" })
    }
}

/// A script for GNU ld or lld that links `objects` in the layout of `base`. Give the objects in
/// the order of the link, and leave libraries out.
pub fn script(base: &Base, objects: &[PathBuf]) -> Result<(String, Summary), InputError> {
    let mut files = Vec::new();
    for path in objects {
        files.push((path.display().to_string(), read_limited(path, MAX_FILE_BYTES)?));
    }
    let plan = Plan::new(base, Program::read(&files)?)?;
    Ok((text::c_script(&plan), plan.summary()))
}

/// What to tell the author of an image of this size, of which `hole_bytes` are holes.
pub fn size_warnings(image_bytes: u32, hole_bytes: u32) -> Vec<String> {
    let limit = format!(
        "a delta covers at most {} B, with the signature's {SIGNATURE_BYTES} B",
        MAX_DELTA_CHUNKS * CHUNK_BYTES as u32
    );
    let room_bytes = MAX_IMAGE_BYTES.checked_sub(image_bytes);
    let mut warnings = Vec::new();
    match room_bytes {
        None => warnings.push(format!("the image takes {image_bytes} B, but {limit}")),
        Some(room_bytes @ ..LOW_ROOM_BYTES) => warnings
            .push(format!("the image takes {image_bytes} B, which leaves {room_bytes} B: {limit}")),
        Some(_) => {}
    }
    if !warnings.is_empty() && hole_bytes >= WORTHWHILE_HOLE_BYTES {
        warnings.push(format!(
            "a fresh layout is due. It would win back {hole_bytes} B, and cost one full update"
        ));
    }
    warnings
}
