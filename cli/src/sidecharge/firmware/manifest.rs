//! The check that an image has passed `firmware verify`, before it goes to a device.

use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::manifest::Verification;
use sidetwin_scenarios::InputError;

use super::verify;
use crate::{output, run};

/// The options of a command that sends an image to a device.
#[derive(clap::Args)]
pub struct ManifestArgs {
    /// The manifest from `firmware verify` [default: beside the image]
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// Go on even without a passed manifest for these bytes
    #[arg(long)]
    unverified: bool,
}

impl ManifestArgs {
    /// Refuses `image`, which was read from `path`, unless its manifest vouches for it. Says what
    /// it passed, and on which wiring.
    pub fn check(&self, path: &Path, image: &AppImage) -> Result<(), InputError> {
        let verification = match require(path, self.manifest.as_deref(), image) {
            Err(error) if self.unverified => {
                output::note(format!("Warning: {error}"));
                return Ok(());
            }
            checked => checked?,
        };
        output::note(format!("Verified: {}", verify::scope(&verification)));
        output::note(if verification.wirings.is_empty() {
            "Warning: the manifest names no wiring; run `firmware verify` with --wiring"
        } else {
            "Check the board's wiring: on another, the image may stop the cooling or trip the breaker"
        });
        Ok(())
    }
}

/// The passed manifest for `image`, from the file `manifest` or else from beside `path`.
pub fn require(
    path: &Path,
    manifest: Option<&Path>,
    image: &AppImage,
) -> Result<Verification, InputError> {
    let manifest = manifest.map_or_else(|| Verification::path_beside(path), Path::to_owned);
    let checked = if manifest.exists() {
        Verification::read(&manifest).and_then(|verification| match verification.objection(image) {
            Some(cause) => Err(InputError::new(manifest.display(), cause)),
            None => Ok(verification),
        })
    } else {
        let cause = format!("is not verified: there is no {}", manifest.display());
        Err(InputError::new(path.display(), cause))
    };
    let verify = run::command_line(["firmware", "verify", &path.to_string_lossy()]);
    checked
        .map_err(|error| error.with_help(format!("run `{verify}`, or override with --unverified")))
}
