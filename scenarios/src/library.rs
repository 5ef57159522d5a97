//! The scenarios that are built into the binary.

use include_dir::{Dir, include_dir};

use crate::{Source, outline};

static LIBRARY: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/library");

/// Their names, sorted.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<&str> =
        LIBRARY.files().filter_map(|file| file.path().to_str()?.strip_suffix(".ron")).collect();
    names.sort_unstable();
    names
}

/// The one with this name.
pub fn get(name: &str) -> Option<Source> {
    Some(Source::inline(name, LIBRARY.get_file(format!("{name}.ron"))?.contents_utf8()?))
}

/// All of them, sorted by name.
pub fn all() -> Vec<Source> {
    names().into_iter().filter_map(get).collect()
}

/// Those that can run an app image.
pub fn for_images() -> Vec<Source> {
    let is_sidecharge = |source: &Source| {
        outline::head(&source.text).is_some_and(|head| source.text[head] == *"SideCharge")
    };
    all().into_iter().filter(is_sidecharge).collect()
}

/// Those that any correct SideCharge app passes.
pub fn requirements() -> Vec<Source> {
    all().into_iter().filter(is_requirement).collect()
}

/// Whether `source` says `requirement: true`: it states what the product must do, and pins no
/// habit of one app.
pub fn is_requirement(source: &Source) -> bool {
    outline::field(&source.text, "requirement") == Some("true")
}
