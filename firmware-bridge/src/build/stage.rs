//! Copies the firmware's source into one workspace.
//!
//! Cargo hashes the absolute path of a dependency that lies outside the workspace into its symbol
//! names, which steer the order of the code. Inside the workspace it hashes the relative path.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use sidetwin_scenarios::InputError;

use super::CRATE;

/// Where the shared crates go. The image's manifest excludes this folder from its members.
pub const PROJECT: &str = "project";
/// The root manifest holds the settings that the crates inherit.
const SHARED: [&str; 4] = ["Cargo.toml", "firmware/app", "firmware/platform", "firmware/protocol"];

/// Contents by relative path.
type Files = BTreeMap<PathBuf, Vec<u8>>;

/// Makes `stage` hold the source. Files that are the same keep their times, so cargo skips them.
pub fn copy(source: &Path, stage: &Path) -> Result<(), InputError> {
    let mut wanted = Files::new();
    read(&source.join(CRATE), Path::new(""), &mut wanted)?;
    for shared in SHARED {
        read(&source.join(shared), &Path::new(PROJECT).join(shared), &mut wanted)?;
    }
    if let Some(manifest) = wanted.get_mut(Path::new("Cargo.toml")) {
        let text = String::from_utf8_lossy(manifest);
        *manifest = text.replace("\"../", &format!("\"{PROJECT}/firmware/")).into_bytes();
    }

    let mut present = Files::new();
    fs::create_dir_all(stage).map_err(at(stage))?;
    read(stage, Path::new(""), &mut present)?;
    for stale in present.keys().filter(|name| !wanted.contains_key(*name)) {
        let path = stage.join(stale);
        fs::remove_file(&path).map_err(at(&path))?;
    }
    for (name, contents) in wanted.iter().filter(|(name, new)| present.get(*name) != Some(new)) {
        let path = stage.join(name);
        fs::create_dir_all(path.parent().unwrap_or(stage)).map_err(at(&path))?;
        fs::write(&path, contents).map_err(at(&path))?;
    }
    Ok(())
}

fn read(path: &Path, name: &Path, files: &mut Files) -> Result<(), InputError> {
    if !path.is_dir() {
        files.insert(name.to_owned(), fs::read(path).map_err(at(path))?);
        return Ok(());
    }
    for entry in fs::read_dir(path).map_err(at(path))? {
        let child = entry.map_err(at(path))?.file_name();
        if child != "target" && !child.as_encoded_bytes().starts_with(b".") {
            read(&path.join(&child), &name.join(&child), files)?;
        }
    }
    Ok(())
}

/// Names the file in an error.
pub fn at(path: &Path) -> impl Fn(io::Error) -> InputError {
    move |error| InputError::new(path.display(), error)
}
