//! Ties a build number to one commit, for good.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use sidetwin_protocol::auth::Key;
use sidetwin_scenarios::{InputError, read_limited};
use tempfile::NamedTempFile;

use super::stage::at;
use super::{Built, Options, build, checked_source, run};

const VERSION_FILE: &str = "firmware/rak4631/VERSION";
const MAX_VERSION_FILE_BYTES: u64 = 64;

/// The number of the latest release, from `firmware/rak4631/VERSION`.
pub fn current_version(source: &Path) -> Result<u8, InputError> {
    let path = source.join(VERSION_FILE);
    let file = read_limited(&path, MAX_VERSION_FILE_BYTES)?;
    let number = String::from_utf8_lossy(&file).trim_start_matches('\u{FEFF}').trim().parse();
    number.map_err(|_| InputError::new(path.display(), "must hold one number from 0 to 255"))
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

    let built = build(options)?;
    if clean_commit(&source)? != commit {
        return refuse("a commit was made during the build", "Release again.");
    }
    let prepared = prepare(&built)?;
    let path = source.join(VERSION_FILE);
    let old_file = fs::read(&path).map_err(at(&path))?;
    let subject = format!("Release app version {version}");
    let note = format!("App version {version}\n\nABI {abi}, SHA-256 {}", built.image.sha256());
    replace(&path, format!("{version}\n").as_bytes()).map_err(at(&path))?;
    let recorded = git(&source, &["commit", "--message", &subject, "--", VERSION_FILE])
        .and_then(|_| git(&source, &["tag", "--annotate", "--message", &note, &tag]));
    let Err(error) = recorded else { return Ok((built, prepared)) };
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
