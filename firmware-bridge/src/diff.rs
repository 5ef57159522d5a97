//! What it takes to get from one image to another over the air.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use sidetwin_device_model::board::image::differing;
use sidetwin_platform::layout::APP;
use sidetwin_protocol::ota::{CHUNK_BYTES, MAX_IMAGE_BYTES};
use sidetwin_scenarios::{InputError, Override};
use sidetwin_sim_core::Duration;

use crate::trial::Trial;
use crate::{AppImage, Symbol};

/// The difference between two images.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diff {
    /// The indexes of the new image's chunks that differ.
    pub changed: Vec<usize>,
    /// How many chunks the new image has.
    pub chunks: usize,
    /// How many the twin's cloud sent, which is all if a delta is not possible.
    pub chunks_sent: u32,
    /// How long the update took in the twin, or `None` if it failed there.
    pub duration: Option<Duration>,
}

/// A function or constant of the new image that lies behind changed chunks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause {
    /// `None` stands for all that has no symbol, such as strings.
    pub name: Option<String>,
    /// What happened to it.
    pub change: Change,
    /// How many chunks hold changed bytes of it. Neighbours may share a chunk.
    pub chunks: usize,
}

/// How a function or constant differs from its namesake in the old image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The old image has none of that name.
    New,
    /// It has the same size at another address.
    Moved,
    /// It grew by this many bytes, or shrank if that is negative.
    Resized(i64),
    /// Only its bytes differ, or the old image has no symbols to tell more.
    Edited,
}

/// Compares the images, and lets the twin update one to the other, with `overrides` for its link.
pub fn diff(old: &AppImage, new: &AppImage, overrides: &[Override]) -> Result<Diff, InputError> {
    check_size("the new image", new)?;
    let failed = |error: std::io::Error| InputError::new("a temporary folder", error);
    let folder = tempfile::tempdir().map_err(failed)?;
    fs::write(folder.path().join("new.bin"), &new.bytes).map_err(failed)?;
    let (chunks_sent, duration) = update(old, r#"file: "new.bin""#, folder.path(), overrides)?;
    Ok(Diff { changed: changed_chunks(old, new), chunks: chunk_count(new), chunks_sent, duration })
}

/// How many chunks carry all of `image`.
pub fn chunk_count(image: &AppImage) -> usize {
    image.bytes.len().div_ceil(CHUNK_BYTES)
}

/// The indexes of the chunks of `new` that differ from `old`.
pub fn changed_chunks(old: &AppImage, new: &AppImage) -> Vec<usize> {
    let chunks = differing(&old.bytes, &new.bytes, CHUNK_BYTES).enumerate();
    chunks.filter(|&(_, differs)| differs).map(|(index, _)| index).collect()
}

/// Refuses the image of the file `name` if no update can carry it.
pub fn check_size(name: &str, image: &AppImage) -> Result<(), InputError> {
    let size_bytes = image.bytes.len();
    if size_bytes > MAX_IMAGE_BYTES as usize {
        let cause = format!("has {size_bytes} B, and an update holds at most {MAX_IMAGE_BYTES} B");
        return Err(InputError::new(name, cause));
    }
    Ok(())
}

/// How long the twin takes to send all of `image`, or `None` if that fails.
pub fn full_duration(
    image: &AppImage,
    overrides: &[Override],
) -> Result<Option<Duration>, InputError> {
    check_size("the image", image)?;
    let version = image.header.version % u8::MAX + 1;
    Ok(update(image, &format!("version: {version}"), Path::new(""), overrides)?.1)
}

/// What lies behind the changed chunks, from the costliest. It is empty if `new` has no symbols.
pub fn causes(old: &AppImage, new: &AppImage) -> Vec<Cause> {
    if new.symbols.is_empty() {
        return Vec::new();
    }
    let mut owners = vec![None; new.bytes.len()];
    for (index, symbol) in new.symbols.iter().enumerate() {
        let offset = symbol.addresses.start.wrapping_sub(APP.start) as usize;
        for owner in owners.iter_mut().skip(offset).take(symbol.addresses.len()) {
            *owner = Some(index);
        }
    }
    let mut chunks = BTreeMap::<_, BTreeSet<_>>::new();
    for (offset, differs) in differing(&old.bytes, &new.bytes, 1).enumerate() {
        if differs {
            chunks.entry(owners[offset]).or_default().insert(offset / CHUNK_BYTES);
        }
    }
    let causes = chunks.into_iter().map(|(owner, chunks)| {
        let symbol = owner.map(|index| &new.symbols[index]);
        Cause {
            name: symbol.map(|symbol| symbol.name.clone()),
            change: symbol.map_or(Change::Edited, |symbol| change(old, symbol)),
            chunks: chunks.len(),
        }
    });
    let mut causes: Vec<_> = causes.collect();
    causes.sort_by_key(|cause| Reverse(cause.chunks));
    causes
}

fn change(old: &AppImage, new: &Symbol) -> Change {
    let namesakes = old.symbols.iter().filter(|symbol| symbol.name == new.name);
    let differences = namesakes.map(|Symbol { addresses, .. }| {
        (
            addresses.start != new.addresses.start,
            new.addresses.len() as i64 - addresses.len() as i64,
        )
    });
    match differences.min_by_key(|&(has_moved, growth_bytes)| (has_moved, growth_bytes.abs())) {
        None if !old.symbols.is_empty() => Change::New,
        None | Some((false, 0)) => Change::Edited,
        Some((true, 0)) => Change::Moved,
        Some((_, growth_bytes)) => Change::Resized(growth_bytes),
    }
}

/// Takes the step `Deploy(arguments)` on a device that has `old`. It gives the chunks sent, and the
/// time if the update completes.
fn update(
    old: &AppImage,
    arguments: &str,
    folder: &Path,
    overrides: &[Override],
) -> Result<(u32, Option<Duration>), InputError> {
    // That is long enough for the largest image on a poor link.
    let trial = Trial::load(old, arguments, folder, Duration::from_days(30), overrides)?;
    let ending = trial.run(None);
    Ok((ending.chunks_sent, ending.duration))
}
