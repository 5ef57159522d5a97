//! `sidetwin new`.

#[cfg(feature = "sidecharge")]
mod lambdas;
mod system;

use std::path::PathBuf;

use sidetwin_scenarios::InputError;

use crate::output::{self, Readers, WholeFile};
use crate::{Verdict, program};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin new mine.ron
  sidetwin new --system my-twin")]
pub struct Args {
    /// The file to write; it must not exist. Without one, the scenario is printed
    file: Option<PathBuf>,
    /// Write a crate that simulates a small example product, for you to replace with your own
    #[arg(long, value_name = "DIR", conflicts_with = "file")]
    system: Option<PathBuf>,
    /// The source tree that the crate depends on [default: the one that this was built from]
    #[arg(long, value_name = "DIR", requires = "system")]
    source: Option<PathBuf>,
    /// Read the Terraform in this folder, and write the file that `run --lambdas` takes
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "TERRAFORM_DIR", conflicts_with = "system")]
    lambdas: Option<PathBuf>,
}

pub fn run(args: &Args) -> Verdict {
    if let Some(folder) = &args.system {
        return system::write(folder, args.source.as_deref()).map(|()| true);
    }
    #[cfg(feature = "sidecharge")]
    if let Some(folder) = &args.lambdas {
        return lambdas::write(folder, args.file.as_deref()).map(|()| true);
    }
    let starter = program::catalog().starter();
    let starter = starter.ok_or_else(|| InputError::new(program::name(), "has no system"))?;
    let Some(path) = &args.file else { return output::print(starter).map(|()| true) };
    output::require_new(path)?;
    WholeFile::with(path, starter.as_bytes(), Readers::Anyone)?.commit_new()?;
    let command = crate::run::command_line(["run", &path.to_string_lossy()]);
    output::note(format!("Wrote {}. Try: {command} -v", path.display()));
    Ok(true)
}
