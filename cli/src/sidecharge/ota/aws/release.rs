//! The file that is to be deployed, and the proof that it was verified.

use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::estimate::Signing;
use sidetwin_firmware_bridge::manifest::Verification;
use sidetwin_firmware_bridge::{AppImage, diff};
use sidetwin_scenarios::InputError;

use crate::run;
use crate::sidecharge::firmware::manifest::require;
use crate::sidecharge::image;
use crate::sidecharge::ota::DeployArgs;

const SIGNATURE_BYTES: usize = 64;

/// An image that has passed verification.
pub struct Release {
    /// The bytes to upload, with any signature.
    pub image: AppImage,
    pub version: u8,
    pub signing: Signing,
    pub verification: Verification,
}

/// For `app.signed.bin`, which `firmware sign` writes, the path of `app.bin`.
fn unsigned_path(path: &Path) -> Option<PathBuf> {
    let stem = path.file_name()?.to_str()?.strip_suffix(".signed.bin")?;
    Some(path.with_file_name(format!("{stem}.bin")))
}

/// The passed manifest of `image`, and whether a signature follows the bytes that it is for.
fn require_manifest(
    args: &DeployArgs,
    image: &AppImage,
) -> Result<(Verification, bool), InputError> {
    let (manifest, unsigned) = (args.manifest.as_deref(), unsigned_path(&args.image));
    let of_whole = match require(&args.image, manifest, image) {
        Ok(verification) => return Ok((verification, false)),
        Err(error) => error,
    };
    let (path, mut body) = (unsigned.as_ref().unwrap_or(&args.image), image.clone());
    body.bytes.truncate(image.bytes.len().saturating_sub(SIGNATURE_BYTES));
    match require(path, manifest, &body) {
        Ok(verification) => Ok((verification, true)),
        Err(of_body) => {
            let verify = run::command_line(["firmware", "verify", &path.to_string_lossy()]);
            let error = if unsigned.is_some() { of_body } else { of_whole };
            Err(error.with_help(format!("run `{verify}`, or name its manifest with --manifest")))
        }
    }
}

fn version(args: &DeployArgs, image: &AppImage) -> Result<u8, InputError> {
    let refuse = |cause: String| InputError::new(args.image.display(), cause);
    match (image.header.version, args.version) {
        (0, Some(given)) => Ok(given),
        (0, None) => Err(refuse("has no build number in its head".to_owned())
            .with_help("give it with --version N".to_owned())),
        (stated, Some(given)) if stated != given => {
            Err(refuse(format!("is version {stated}, and --version says {given}")))
        }
        (stated, _) => Ok(stated),
    }
}

impl Release {
    pub(super) fn read(args: &DeployArgs) -> Result<Self, InputError> {
        let mut image = image::read(&args.image)?.image;
        diff::check_size(&args.image.display().to_string(), &image)?;
        let (verification, has_tail) = require_manifest(args, &image)?;
        let unsigned = unsigned_path(&args.image);
        let signing = match args.public_key {
            Some(key) => Signing::Checked(key),
            // Where the signed file itself was verified, only its name tells that it is signed.
            None if has_tail || unsigned.is_some() => Signing::Assumed,
            None => Signing::Unsigned,
        };
        // The unsigned build names the functions behind the changed chunks.
        if let Some(Ok(build)) = unsigned.map(|path| image::read_quietly(&path))
            && image.bytes.starts_with(&build.image.bytes)
        {
            image.symbols = build.image.symbols;
        }
        Ok(Self { version: version(args, &image)?, image, signing, verification })
    }

    pub fn is_signed(&self) -> bool {
        self.signing != Signing::Unsigned
    }
}
