//! `firmware sdk`.

use std::fs;
use std::path::PathBuf;

use sidetwin_firmware_bridge::sdk;
use sidetwin_scenarios::InputError;

use crate::output;

#[derive(clap::Args)]
pub struct Args {
    /// The app's folder; it is made if it does not exist
    dir: PathBuf,
    /// Overwrite SDK files that you have edited
    #[arg(long)]
    force: bool,
}

pub fn run(args: &Args) -> Result<(), InputError> {
    let mut wanted = Vec::new();
    for (name, contents) in sdk::files() {
        let path = args.dir.join(name);
        if fs::read(&path).is_ok_and(|stored| stored == contents) {
            continue;
        }
        if !args.force {
            let help = "move it away, or replace it with --force".to_owned();
            output::require_new(&path).map_err(|error| error.with_help(help))?;
        }
        wanted.push((path, contents));
    }
    output::write_all(&wanted)?;
    for (path, _) in &wanted {
        output::print(format!("Wrote {}\n", path.display()))?;
    }
    output::print(format!(
        "The SDK is in {}. Put your .c files in its `src` folder, and run `make` there.\n",
        args.dir.display()
    ))
}
