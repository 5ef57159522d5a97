//! `firmware flash` and `firmware baseline`.

use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::manifest::Verification;
use sidetwin_firmware_bridge::{AppImage, flash};
use sidetwin_scenarios::InputError;

use super::verify;
use crate::output::{self, Readers, WholeFile};
use crate::run;
use crate::sidecharge::{image, probe};

#[derive(clap::Args)]
pub struct FlashArgs {
    /// An ELF, hex or bin file
    image: PathBuf,
    /// The manifest from `firmware verify` [default: beside the image]
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// Flash even without a passed manifest for these bytes
    #[arg(long)]
    unverified: bool,
    /// Print the plan, and touch no probe
    #[arg(long)]
    dry_run: bool,
    /// Where the backup of the board's Sidewalk keys goes
    #[arg(long, value_name = "DIR", default_value = ".")]
    backup_dir: PathBuf,
    /// Part of the name or serial number of the probe, if there are several
    #[arg(long, value_name = "TEXT")]
    probe: Option<String>,
}

#[derive(clap::Args)]
pub struct BaselineArgs {
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "baseline.bin")]
    out: PathBuf,
    /// Part of the name or serial number of the probe, if there are several
    #[arg(long, value_name = "TEXT")]
    probe: Option<String>,
}

fn require_manifest(args: &FlashArgs, image: &AppImage) -> Result<Verification, InputError> {
    let path = args.manifest.clone().unwrap_or_else(|| Verification::path_beside(&args.image));
    let checked = if path.exists() {
        Verification::read(&path).and_then(|verification| match verification.objection(image) {
            Some(cause) => Err(InputError::new(path.display(), cause)),
            None => Ok(verification),
        })
    } else {
        Err(InputError::new(
            args.image.display(),
            format!("is not verified: there is no {}", path.display()),
        ))
    };
    let verify = run::command_line(["firmware", "verify", &args.image.to_string_lossy()]);
    checked
        .map_err(|error| error.with_help(format!("run `{verify}`, or override with --unverified")))
}

/// Takes the first free number, so that no earlier backup is lost.
fn back_up(folder: &Path, keys: &[u8]) -> Result<(), InputError> {
    let mut names = (1..).map(|number| folder.join(format!("sidewalk-keys-{number}.key")));
    let path = names.find(|path| !path.exists()).unwrap_or_default();
    WholeFile::with(&path, keys, Readers::Owner)?.commit_new()?;
    output::print(format!("Saved the Sidewalk keys to {}\n", path.display()))
}

pub fn flash(args: &FlashArgs) -> Result<(), InputError> {
    let image = image::read(&args.image)?.image;
    match require_manifest(args, &image) {
        Err(error) if args.unverified => output::note(format!("Warning: {error}")),
        checked => output::note(format!("Verified: {}", verify::scope(&checked?))),
    }
    let abi = image.header.abi;
    // A foreign image of ABI 3 has no build number in its head.
    let app = match image.header.marked || abi >= 4 {
        true => format!("version {}", image.header.version),
        false => "the app".to_owned(),
    };
    if args.dry_run {
        let steps: String = (1..)
            .zip(flash::plan(&image))
            .map(|(number, step)| format!("  {number}. {step}\n"))
            .collect();
        return output::print(format!("To flash {app} (SHA-256 {}):\n{steps}", image.sha256()));
    }
    let mut target = probe::connect(args.probe.as_deref())?;
    let flashed = flash::flash(&mut *target, &image, |keys| back_up(&args.backup_dir, keys))?;
    if let Some(old) = flashed.replaced.filter(|old| old.abi != abi) {
        output::note(format!(
            "Warning: the old app had ABI {}, and this one has {abi}; a platform runs only its own",
            old.abi
        ));
    }
    output::print(format!(
        "Flashed {app}, erased {} stale pages, read back and reset\n",
        flashed.stale_pages
    ))
}

pub fn baseline(args: &BaselineArgs) -> Result<(), InputError> {
    output::require_harmless([&args.out], [])?;
    output::require_writable(&args.out)?;
    let image = flash::baseline(&mut *probe::connect(args.probe.as_deref())?)?;
    // The app may hold a command key.
    WholeFile::with(&args.out, &image.bytes, Readers::Owner)?.commit()?;
    output::print(format!(
        "Wrote {} bytes to {} (SHA-256 {})\n",
        image.bytes.len(),
        args.out.display(),
        image.sha256()
    ))
}
