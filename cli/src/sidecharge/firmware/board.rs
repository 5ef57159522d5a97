//! `firmware flash`, `restore-keys` and `baseline`.

use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::flash;
use sidetwin_firmware_bridge::keys::{self, Accept, KeyBackup};
use sidetwin_scenarios::InputError;

use super::manifest::ManifestArgs;
use crate::output::{self, Readers, WholeFile};
use crate::sidecharge::image;
use crate::sidecharge::probe::{self, ProbeArgs};

#[derive(clap::Args)]
pub struct FlashArgs {
    /// An ELF, hex or bin file
    image: PathBuf,
    #[command(flatten)]
    manifest: ManifestArgs,
    /// Cancel any unfinished update, to rescue a board that fails at every boot
    #[arg(long)]
    recover: bool,
    #[command(flatten)]
    write: WriteArgs,
}

#[derive(clap::Args)]
pub struct RestoreArgs {
    /// A backup that `flash` saved
    #[arg(value_name = "BACKUP")]
    backup: PathBuf,
    /// Write it even if the board has other credentials, which it then loses
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    write: WriteArgs,
}

/// The options of the commands that change a board.
#[derive(clap::Args)]
struct WriteArgs {
    /// Print the plan, and touch no probe
    #[arg(long)]
    dry_run: bool,
    /// The folder in which the board's Sidewalk keys are saved first
    #[arg(long, value_name = "DIR", default_value = ".")]
    backup_dir: PathBuf,
    #[command(flatten)]
    probe: ProbeArgs,
}

#[derive(clap::Args)]
pub struct BaselineArgs {
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "baseline.bin")]
    out: PathBuf,
    #[command(flatten)]
    probe: ProbeArgs,
}

/// A writable path for a new backup. It has the first free number, so that no earlier one is lost.
fn backup_path(folder: &Path) -> Result<PathBuf, InputError> {
    let mut names = (1..).map(|number| folder.join(format!("sidewalk-keys-{number}.key")));
    let path = names.find(|path| !path.exists()).unwrap_or_default();
    output::require_writable(&path)?;
    Ok(path)
}

fn back_up(path: &Path, keys: &[u8]) -> Result<(), InputError> {
    WholeFile::with(path, keys, Readers::Owner)?.commit_new()?;
    let name = path.display();
    if KeyBackup::parse(&name, keys).is_ok_and(|backup| backup.has_registration()) {
        output::print(format!("Saved the board's Sidewalk keys to {name}\n"))
    } else {
        output::print(format!("The board has no Sidewalk registration; saved the rest to {name}\n"))
    }
}

fn print_plan(goal: &str, steps: &[String]) -> Result<(), InputError> {
    let lines: String =
        (1..).zip(steps).map(|(number, step)| format!("  {number}. {step}\n")).collect();
    output::print(format!("To {goal}:\n{lines}"))
}

fn pages(count: usize, kind: &str) -> String {
    format!("{count} {kind} page{}", if count == 1 { "" } else { "s" })
}

pub fn flash(args: &FlashArgs) -> Result<(), InputError> {
    let image = image::read(&args.image)?.image;
    args.manifest.check(&args.image, &image)?;
    let abi = image.header.abi;
    // A foreign image of ABI 3 has no build number in its head.
    let app = match image.header.marked || abi >= 4 {
        true => format!("version {}", image.header.version),
        false => "the app".to_owned(),
    };
    if args.write.dry_run {
        let steps = if args.recover { flash::recovery_plan(&image) } else { flash::plan(&image) };
        return print_plan(&format!("flash {app} (SHA-256 {})", image.sha256()), &steps);
    }
    let path = backup_path(&args.write.backup_dir)?;
    let save = |keys: &[u8]| back_up(&path, keys);
    let mut target = probe::connect(&args.write.probe)?;
    let flashed = if args.recover {
        flash::recover(&mut *target, &image, save)?
    } else {
        flash::flash(&mut *target, &image, save)?
    };
    if let Some(old) = flashed.replaced.filter(|old| old.abi != abi) {
        output::note(format!(
            "Warning: the old app had ABI {}, and this one has {abi}; a platform runs only its own",
            old.abi
        ));
    }
    let record = if args.recover { " and the update record" } else { "" };
    output::print(format!(
        "Flashed {app}, erased {}{record}, read back and reset\n",
        pages(flashed.stale_pages, "stale")
    ))
}

pub fn restore_keys(args: &RestoreArgs) -> Result<(), InputError> {
    let (backup, name) = (KeyBackup::read(&args.backup)?, args.backup.display());
    if let Some(warning) = backup.warning() {
        output::note(format!("Warning: {name} {warning}"));
    }
    if args.write.dry_run {
        return print_plan(&format!("restore {name}"), &backup.plan());
    }
    let path = backup_path(&args.write.backup_dir)?;
    let accept = if args.force { Accept::AnyBoard } else { Accept::SameBoard };
    let mut target = probe::connect(&args.write.probe)?;
    match keys::restore(&mut *target, &backup, accept, |keys| back_up(&path, keys))? {
        0 => output::print(format!("{name} holds nothing that the board lacks; wrote nothing\n")),
        count => output::print(format!(
            "Restored {} from {name}, read back and reset\n",
            pages(count, "flash")
        )),
    }
}

pub fn baseline(args: &BaselineArgs) -> Result<(), InputError> {
    output::require_harmless([&args.out], [])?;
    output::require_writable(&args.out)?;
    let image = flash::baseline(&mut *probe::connect(&args.probe)?)?;
    // The app may hold a command key.
    WholeFile::with(&args.out, &image.bytes, Readers::Owner)?.commit()?;
    output::print(format!(
        "Wrote {} bytes to {} (SHA-256 {})\n",
        image.bytes.len(),
        args.out.display(),
        image.sha256()
    ))
}
