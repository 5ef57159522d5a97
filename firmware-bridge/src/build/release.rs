//! Ties a build number to one commit, for good.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use sidetwin_device_model::board::image::rekey;
use sidetwin_protocol::auth::Key;
use sidetwin_scenarios::{InputError, read_limited};
use tempfile::NamedTempFile;

use super::stage::at;
use super::{Built, Options, build_with_layout, checked_source, run, with_image};
use crate::layout::{Base, Summary};

const VERSION_FILE: &str = "firmware/rak4631/VERSION";
const MAX_VERSION_FILE_BYTES: u64 = 64;
/// Where each release leaves its ELF file for the next, named by its image's SHA-256.
const COPIES: &str = "target/firmware/releases";

/// The number of the latest release, from `firmware/rak4631/VERSION`.
pub fn current_version(source: &Path) -> Result<u8, InputError> {
    let path = source.join(VERSION_FILE);
    let file = read_limited(&path, MAX_VERSION_FILE_BYTES)?;
    let number = String::from_utf8_lossy(&file).trim_start_matches('\u{FEFF}').trim().parse();
    number.map_err(|_| InputError::new(path.display(), "must hold one number from 0 to 255"))
}

/// The ELF file of the latest release: the copy that it left under `target`, or else `candidate` if
/// that has the SHA-256 which the tag records.
pub fn last_release(source: &Path, candidate: &Path) -> Result<Option<Base>, InputError> {
    let tag = format!("app-v{}", current_version(source)?);
    let note = git(source, &["tag", "--list", "--format=%(contents)", &tag])?;
    let is_sha256 = |word: &&str| word.len() == 64 && hex::decode(word).is_ok();
    let Some(sha256) = note.split_whitespace().find(is_sha256) else { return Ok(None) };
    let copy = copy_path(source, sha256);
    if copy.exists() {
        return Base::read(&copy).map(Some);
    }
    Ok(Base::read(candidate).ok().filter(|base| base.image.sha256() == sha256))
}

fn copy_path(source: &Path, sha256: &str) -> PathBuf {
    source.join(COPIES).join(sha256).with_extension("elf")
}

/// The copy has no command key, on which no layout depends.
fn leave_copy(source: &Path, built: &Built) -> io::Result<()> {
    let keyless = rekey(&built.image.bytes, None);
    let elf = keyless.and_then(|image| with_image(built.elf.clone(), &image));
    let folder = source.join(COPIES);
    fs::create_dir_all(&folder)?;
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(&elf.expect("a built image has sidetwin's head"))?;
    file.persist(copy_path(source, &built.image.sha256()))?;
    Ok(())
}

/// Builds `version`, then commits it as the VERSION file and makes the annotated tag `app-vN`. If
/// any step fails, the repository stays as it was.
pub fn release(
    source: &Path,
    version: u8,
    abi: u32,
    key: Option<Key>,
) -> Result<Built, InputError> {
    let options = Options { source: source.to_owned(), version, abi, command_key: key };
    release_prepared(&options, |_| Ok(())).map(|(built, ())| built)
}

/// Like [`release`], but `prepare` gets the image before the commit. A number is never used again,
/// so whatever can still fail, such as writing the image out, belongs there.
pub fn release_prepared<T>(
    options: &Options,
    prepare: impl FnOnce(&Built) -> Result<T, InputError>,
) -> Result<(Built, T), InputError> {
    release_with_layout(options, None, prepare).map(|(built, _, prepared)| (built, prepared))
}

/// Like [`release_prepared`], but it keeps the layout of `base`, such as the [`last_release`].
pub fn release_with_layout<T>(
    options: &Options,
    base: Option<&Base>,
    prepare: impl FnOnce(&Built) -> Result<T, InputError>,
) -> Result<(Built, Option<Summary>, T), InputError> {
    let (source, version, abi) = (checked_source(&options.source)?, options.version, options.abi);
    let tag = format!("app-v{version}");
    let refuse =
        |cause: &str, help: &str| Err(InputError::new(&tag, cause).with_help(help.to_owned()));
    if version == 0 {
        return refuse("0 marks a development build", "Releases are numbered from 1 to 255.");
    }
    let commit = clean_commit(&source)?;
    if !git(&source, &["tag", "--list", &tag])?.is_empty() {
        return refuse("this tag exists already", "A released number is never used again.");
    }
    let current = current_version(&source)?;
    if version <= current {
        return refuse(
            &format!("{VERSION_FILE} is at {current}"),
            "A release needs a higher number.",
        );
    }

    let (built, summary) = build_with_layout(options, base)?;
    if clean_commit(&source)? != commit {
        return refuse("a commit was made during the build", "Release again.");
    }
    let prepared = prepare(&built)?;
    leave_copy(&source, &built).map_err(at(&source.join(COPIES)))?;
    let path = source.join(VERSION_FILE);
    let old_file = fs::read(&path).map_err(at(&path))?;
    let subject = format!("Release app version {version}");
    let mut note = format!("App version {version}\n\nABI {abi}, SHA-256 {}", built.image.sha256());
    if let Some(base) = base {
        note += &format!("\nIn the layout of version {}", base.image.header.version);
    }
    replace(&path, format!("{version}\n").as_bytes()).map_err(at(&path))?;
    let recorded = git(&source, &["commit", "--message", &subject, "--", VERSION_FILE])
        .and_then(|_| git(&source, &["tag", "--annotate", "--message", &note, &tag]));
    let Err(error) = recorded else { return Ok((built, summary, prepared)) };
    let undone = (replace(&path, &old_file).map_err(at(&path)))
        .and_then(|()| git(&source, &["reset", "--quiet", &commit]));
    Err(error.with_help(match undone {
        Ok(_) => "Nothing was released, and the repository is as it was.".to_owned(),
        Err(also) => {
            format!("Undoing it failed too, so go back to commit {commit} yourself. {also}")
        }
    }))
}

/// Writing in place would leave the file empty on a full disk.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(contents)?;
    file.as_file().set_permissions(fs::metadata(path)?.permissions())?;
    file.persist(path)?;
    Ok(())
}

/// The commit that is checked out, if the tree does not differ from it.
fn clean_commit(source: &Path) -> Result<String, InputError> {
    let changes = git(source, &["status", "--porcelain", "--untracked-files=normal"])?;
    if !changes.is_empty() {
        let cause = format!("the tree has uncommitted changes\n{changes}");
        let help = "Commit or stash them, so that the tag names the source of the image.";
        return Err(InputError::new(source.display(), cause).with_help(help.to_owned()));
    }
    git(source, &["rev-parse", "--verify", "HEAD"])
}

fn git(source: &Path, args: &[&str]) -> Result<String, InputError> {
    let mut command = Command::new("git");
    // Inside a hook these name the hook's repository, which may not be `source`.
    for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(name);
    }
    run(&format!("git {}", args[0]), command.args(args).current_dir(source))
}
