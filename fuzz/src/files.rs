//! Files for the targets: the tests' samples as seeds, and a scratch file for readers of paths.

use std::path::{Path, PathBuf};
use std::{env, fs, process};

/// The made-up field data that the tests read.
pub const SAMPLES: &str = "scenarios/tests/scenarios/samples";

/// The contents of the files in a `folder` of the repository, in the order of their names.
pub fn read_all(folder: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = paths.filter(|path| path.is_file()).collect();
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

/// Calls `read` with a file that holds `input`.
pub fn with_file(input: &[u8], read: impl FnOnce(&Path)) {
    let path = env::temp_dir().join(format!("sidetwin-fuzz-{}", process::id()));
    fs::write(&path, input).unwrap();
    read(&path);
    fs::remove_file(path).unwrap();
}
