//! `run --snapshots`: users' own regression snapshots.
//!
//! A scenario's *key* is its path from the folder that it shares with the snapshots, such as
//! `scenarios/ota/basic.ron`. Its snapshot is at any ending of that path: `basic.snap`,
//! `ota/basic.snap` or `scenarios/ota/basic.snap`. So it is found however the scenario was named
//! on the command line. A snapshot at a shortened path has the key in its last line, which keeps
//! another scenario of the same name from taking it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf, absolute};

use sidetwin_reports::snapshot;
use sidetwin_scenarios::{InputError, Run, Scenario, read_text};

use crate::output;

/// Longer stories keep their beginning and their end.
const STORY_LINES: usize = 1_000;
const MAX_FILE_BYTES: u64 = 8 << 20;
const KEY_PREFIX: &str = "\nscenario: ";

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Compare each scenario's key events and final figures with its snapshot in this folder
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
    /// Accept what differs, and write the snapshots
    #[arg(long, requires = "snapshots")]
    update: bool,
}

/// Where one scenario's snapshot is.
pub struct Place {
    /// The file that it is compared with, and the story in that.
    stored: Option<(PathBuf, String)>,
    /// The file that `--update` writes, and what follows the story there.
    target: PathBuf,
    last_line: String,
}

/// The names in the full `path`, without `.` and `..`.
fn names(path: &Path) -> Vec<PathBuf> {
    let mut names = Vec::new();
    for part in absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        match part {
            Component::ParentDir if names.len() > 1 => drop(names.pop()),
            Component::ParentDir | Component::CurDir => {}
            name => names.push(PathBuf::from(name.as_os_str())),
        }
    }
    names
}

/// A path in the same form on every system.
fn spelled(names: &[PathBuf]) -> String {
    let names: Vec<_> =
        names.iter().map(|name| name.to_string_lossy().replace('\n', " ")).collect();
    names.join("/")
}

/// `taken` has the targets of the run's earlier scenarios, as a file system without case has them.
fn locate(
    folder: &Path,
    scenario: &Scenario,
    arguments: &[PathBuf],
    taken: &mut BTreeSet<String>,
) -> Result<Place, InputError> {
    let origin = Path::new(&scenario.source.origin);
    let (own, snapshots) = (names(origin), names(folder));
    let shared = own.iter().zip(&snapshots).take_while(|(one, other)| one == other).count();
    // A scenario of the library has only a name.
    let shared = if origin.is_file() { shared.min(own.len() - 1) } else { own.len() - 1 };
    let (base, key): (PathBuf, _) = (own[..shared].iter().collect(), &own[shared..]);
    let inside = arguments
        .iter()
        .filter(|path| path.is_dir())
        .find_map(|path| origin.strip_prefix(path).ok());
    let usual_length =
        inside.map_or(key.len(), |inside| inside.components().count().min(key.len()));

    // From the longest ending to the shortest. The last that is free and long enough is written.
    let (mut stored, mut target) = (None, None);
    for length in (1..=key.len()).rev() {
        let ending = &key[key.len() - length..];
        let path = folder.join(ending.iter().collect::<PathBuf>()).with_extension("snap");
        let text = path.exists().then(|| read_text(&path, MAX_FILE_BYTES)).transpose()?;
        let parts = text.as_deref().map(|text| text.rsplit_once(KEY_PREFIX).unwrap_or((text, "")));
        let stated = parts.map(|(_, key)| key.trim()).filter(|key| !key.is_empty());
        let owner = stated.map_or_else(|| spelled(ending), str::to_owned);
        let is_own = owner == spelled(key);
        if !is_own && base.join(&owner).is_file() {
            continue;
        }
        if (is_own && parts.is_some() || length >= usual_length) && !taken.contains(&lower(&path)) {
            target = Some((path.clone(), length));
        }
        if let Some((story, _)) = parts {
            stored = Some((path, story.to_owned()));
            break;
        }
    }
    let cause = "would share its snapshot with another scenario; rename one, or name it once";
    let (target, length) = target.ok_or_else(|| InputError::new(origin.display(), cause))?;
    taken.insert(lower(&target));
    let is_shortened = length < key.len();
    let last_line =
        if is_shortened { format!("{KEY_PREFIX}{}\n", spelled(key)) } else { String::new() };
    Ok(Place { stored, target, last_line })
}

fn lower(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}

impl Args {
    /// The place of each scenario's snapshot, if there are to be any. `arguments` are the paths
    /// that the scenarios were found by.
    pub fn prepare(
        &self,
        scenarios: &[Scenario],
        arguments: &[PathBuf],
    ) -> Result<Vec<Place>, InputError> {
        let Some(folder) = &self.snapshots else { return Ok(Vec::new()) };
        if self.update {
            fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, error))?;
        }
        let mut taken = BTreeSet::new();
        scenarios.iter().map(|scenario| locate(folder, scenario, arguments, &mut taken)).collect()
    }

    /// What is wrong with the snapshot of `run`, in lines for the verdict.
    pub fn check(
        &self,
        run: &Run<'_>,
        place: Option<&Place>,
    ) -> Result<Option<String>, InputError> {
        let (Some(place), None) = (place, run.interrupted_at) else { return Ok(None) };
        let story = snapshot::story(run, STORY_LINES);
        let stored = place.stored.as_ref().map_or("", |(_, story)| story);
        let Some(diff) = snapshot::diff(stored, &story) else { return Ok(None) };
        if self.update {
            output::write_all(&[(place.target.clone(), story + &place.last_line)])?;
            output::note(format!("Wrote {}", place.target.display()));
            return Ok(None);
        }
        Ok(Some(match &place.stored {
            Some((path, _)) => format!(
                "  it differs from {} (- stored, + now); --update accepts it\n{diff}",
                path.display()
            ),
            None => format!("  there is no {}; --update writes it\n", place.target.display()),
        }))
    }
}
