//! The scenarios of the built-in systems.

use include_dir::{Dir, include_dir};

use crate::{Catalog, Source, outline};

static LIBRARY: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/library");

/// The name and text of each scenario whose system is wanted, sorted by name.
fn entries(is_wanted: impl Fn(&str) -> bool) -> Vec<(&'static str, &'static str)> {
    let all = LIBRARY.files().filter_map(|file| {
        Some((file.path().to_str()?.strip_suffix(".ron")?, file.contents_utf8()?))
    });
    let system = |text: &'static str| &text[outline::head(text).unwrap_or_default()];
    let mut entries: Vec<_> = all.filter(|(_, text)| is_wanted(system(text))).collect();
    entries.sort_unstable();
    entries
}

/// The scenarios of one system.
pub(super) fn of(system: &str) -> Vec<Source> {
    let entries = entries(|name| name == system).into_iter();
    entries.map(|(name, text)| Source::inline(name, text)).collect()
}

/// The names of the scenarios, sorted.
pub fn names() -> Vec<&'static str> {
    let catalog = Catalog::built_in();
    let entries = entries(|system| catalog.names().any(|name| name == system));
    entries.into_iter().map(|(name, _)| name).collect()
}

/// The scenario with this name.
pub fn get(name: &str) -> Option<Source> {
    all().into_iter().find(|source| source.origin == name)
}

/// Every scenario, sorted by name.
pub fn all() -> Vec<Source> {
    Catalog::built_in().library()
}

/// The scenarios that can run an app image.
pub fn for_images() -> Vec<Source> {
    if cfg!(feature = "sidecharge") { of("SideCharge") } else { Vec::new() }
}

/// The scenarios that any correct SideCharge app passes.
pub fn requirements() -> Vec<Source> {
    for_images().into_iter().filter(is_requirement).collect()
}

/// Whether a team's own Lambdas can be held to `source`: it is a requirement, and sets nothing of
/// the built-in cloud.
pub fn suits_lambdas(source: &Source) -> bool {
    is_requirement(source) && outline::field(&source.text, "cloud").is_none()
}

/// Whether `source` says `requirement: true`: it states what the product must do, and pins no
/// habit of one app.
pub fn is_requirement(source: &Source) -> bool {
    outline::field(&source.text, "requirement") == Some("true")
}
