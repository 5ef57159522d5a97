//! `sidetwin new`.

use std::path::PathBuf;

use sidetwin_scenarios::sidecharge::STARTER;

use crate::Verdict;
use crate::output::{self, Readers, WholeFile};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  sidetwin new mine.ron")]
pub struct Args {
    /// The file to write; it must not exist. Without one, the scenario is printed
    file: Option<PathBuf>,
}

pub fn run(args: &Args) -> Verdict {
    let Some(path) = &args.file else { return output::print(STARTER).map(|()| true) };
    output::require_new(path)?;
    WholeFile::with(path, STARTER.as_bytes(), Readers::Anyone)?.commit_new()?;
    let command = crate::run::command_line(["run", &path.to_string_lossy()]);
    output::note(format!("Wrote {}. Try: {command} -v", path.display()));
    Ok(true)
}
