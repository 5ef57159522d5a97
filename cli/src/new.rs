//! `sidetwin new`.

use std::io::Write;
use std::path::PathBuf;

use sidetwin_scenarios::InputError;
use sidetwin_scenarios::sidecharge::STARTER;

use crate::Verdict;
use crate::output::{self, WholeFile};

#[derive(clap::Args)]
pub struct Args {
    /// The file to write; it must not exist. Without one, the scenario is printed
    file: Option<PathBuf>,
}

pub fn run(args: &Args) -> Verdict {
    let Some(path) = &args.file else { return output::print(STARTER).map(|()| true) };
    if path.exists() {
        return Err(InputError::new(path.display(), "exists already, and is left as it is"));
    }
    let mut file = WholeFile::create(path)?;
    file.write_all(STARTER.as_bytes()).map_err(|error| output::unwritable(path, error))?;
    file.commit_new()?;
    let command = crate::run::command_line(["run", &path.to_string_lossy()]);
    output::note(format!("Wrote {}. Try: {command} -v", path.display()));
    Ok(true)
}
