//! `firmware layout`.

use std::path::PathBuf;

use sidetwin_firmware_bridge::layout::{self, Base};
use sidetwin_scenarios::InputError;

use crate::output::{self, Readers, WholeFile};

#[derive(clap::Args)]
pub struct Args {
    /// The ELF file of the build that devices have
    old: PathBuf,
    /// The new build's object files, in the order of the link
    #[arg(required = true, value_name = "OBJECT")]
    objects: Vec<PathBuf>,
    /// The linker script to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Result<(), InputError> {
    output::require_harmless([&args.out], args.objects.iter().chain([&args.old]))?;
    output::reserve_stdout([&args.out], false)?;
    let (script, summary) = layout::script(&Base::read(&args.old)?, &args.objects)?;
    WholeFile::with(&args.out, script.as_bytes(), Readers::Anyone)?.commit()?;
    warn(&summary.warnings);
    output::print(format!(
        "Wrote {}\n  flash    about {} B\n  layout   {summary}\n",
        args.out.display(),
        summary.image_bytes
    ))
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        output::note(format!("Warning: {warning}"));
    }
}
