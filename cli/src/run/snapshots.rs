//! `run --snapshots`: users' own regression snapshots.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_reports::snapshot;
use sidetwin_scenarios::{InputError, Run, Scenario, read_text};

use crate::output::{self, Readers, WholeFile};

/// Longer stories keep their beginning and their end.
const STORY_LINES: usize = 1_000;
const MAX_FILE_BYTES: u64 = 8 << 20;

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

fn path(folder: &Path, scenario: &Scenario) -> PathBuf {
    folder.join(format!("{}.snap", scenario.source.stem()))
}

impl Args {
    /// Refuses scenarios that would share a snapshot, on any file system.
    pub fn prepare(&self, scenarios: &[Scenario]) -> Result<(), InputError> {
        let Some(folder) = &self.snapshots else { return Ok(()) };
        let mut origins = BTreeMap::new();
        for scenario in scenarios {
            if let Some(other) =
                origins.insert(scenario.source.stem().to_lowercase(), &scenario.source.origin)
            {
                return Err(InputError::new(
                    &scenario.source.origin,
                    format!("would share its snapshot with {other}; rename one"),
                ));
            }
        }
        if self.update {
            fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, error))
        } else {
            Ok(())
        }
    }

    /// What is wrong with the snapshot of `run`, in lines for the verdict.
    pub fn check(&self, run: &Run<'_>) -> Result<Option<String>, InputError> {
        let (Some(folder), None) = (&self.snapshots, run.interrupted_at) else { return Ok(None) };
        let (path, story) = (path(folder, run.scenario), snapshot::story(run, STORY_LINES));
        let stored = path.exists().then(|| read_text(&path, MAX_FILE_BYTES)).transpose()?;
        let Some(diff) = snapshot::diff(stored.as_deref().unwrap_or_default(), &story) else {
            return Ok(None);
        };
        if self.update {
            WholeFile::with(&path, story.as_bytes(), Readers::Anyone)?.commit()?;
            output::note(format!("Wrote {}", path.display()));
            return Ok(None);
        }
        Ok(Some(match stored {
            Some(_) => format!(
                "  it differs from {} (- stored, + now); --update accepts it\n{diff}",
                path.display()
            ),
            None => format!("  there is no {}; --update writes it\n", path.display()),
        }))
    }
}
