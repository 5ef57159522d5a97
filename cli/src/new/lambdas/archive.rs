//! Which files Terraform packs for a function.

use std::path::{Component, Path, PathBuf};

use super::evaluate::{Resource, field, text};
use super::functions::FILE_MARK;

#[derive(Default)]
pub struct Archive {
    /// A folder that is packed whole, or from which `files` were chosen.
    pub folder: Option<PathBuf>,
    /// Each file's name in the archive, and its source. `None` stands for all of the folder.
    pub files: Option<Vec<(String, PathBuf)>>,
}

/// `path` without `.` and `..`.
pub fn normalize(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = result.pop(),
            Component::CurDir => {}
            _ => result.push(part),
        }
    }
    result
}

/// Reads an `archive_file` of the module in `module`. What it cannot read goes to `gaps`.
pub fn read(archive: &Resource, module: &Path, gaps: &mut Vec<String>) -> Archive {
    let resolve = |path: &str| normalize(&module.join(path));
    if let Some(folder) = archive.text("source_dir").as_deref().map(resolve) {
        let excluded: Vec<String> = archive.blocks("excludes").iter().filter_map(text).collect();
        if excluded.iter().any(|name| name.contains(['*', '?', '/'])) {
            gaps.push(format!(
                "{}: `excludes` has patterns or paths, and those stay in",
                archive.place
            ));
        }
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
        let all =
            entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()));
        let is_kept = |name: &String| !excluded.contains(name) && !name.starts_with('.');
        let mut kept: Vec<_> = all.filter(|(name, _)| is_kept(name)).collect();
        kept.sort();
        return Archive { folder: Some(folder), files: (!excluded.is_empty()).then_some(kept) };
    }
    let mut files = Vec::new();
    if let Some(path) = archive.text("source_file").as_deref().map(resolve) {
        files.push((path.file_name().unwrap_or_default().to_string_lossy().into_owned(), path));
    }
    let single = (archive.text("source_content_filename"), archive.text("source_content"));
    let blocks = archive.blocks("source").iter();
    let sources = blocks.map(|source| (field(source, "filename"), field(source, "content")));
    for (name, content) in sources.chain([single]) {
        let Some(name) = name else { continue };
        match content.as_deref().and_then(|content| content.strip_prefix(FILE_MARK)) {
            Some(path) => files.push((name, resolve(path))),
            None => gaps.push(format!("{}: {name} does not come from `file`", archive.place)),
        }
    }
    Archive { folder: None, files: (!files.is_empty()).then_some(files) }
}
