//! `firmware keygen`, `sign` and `diff`: preparing an update over the air.

use std::path::PathBuf;

use sidetwin_firmware_bridge::signing::PrivateKey;
use sidetwin_firmware_bridge::{AppImage, diff};
use sidetwin_scenarios::{InputError, Override};

use crate::Verdict;
use crate::output::{self, Readers, WholeFile};

const LISTED_CHUNKS: usize = 20;

#[derive(clap::Args)]
pub struct KeygenArgs {
    /// The file to write, as PKCS#8 PEM; it must not exist
    #[arg(long, value_name = "FILE", default_value = "ota-signing.pem")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub struct SignArgs {
    /// An ELF, hex or bin file
    image: PathBuf,
    /// The key from `firmware keygen`
    #[arg(long, value_name = "FILE", default_value = "ota-signing.pem")]
    key: PathBuf,
    /// The file to write [default: beside the image, as NAME.signed.bin]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct DiffArgs {
    /// The image that the device has
    old: PathBuf,
    /// The image that it is to get
    new: PathBuf,
    /// Change the scenario that times the update, as in link.loss=0.2
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
}

pub fn keygen(args: &KeygenArgs) -> Result<(), InputError> {
    output::require_new(&args.out)?;
    let key = PrivateKey::generate()?;
    WholeFile::with(&args.out, key.to_pem().as_bytes(), Readers::Owner)?.commit_new()?;
    output::print(format!(
        "Wrote {}\n  public key  {}\n",
        args.out.display(),
        hex::encode(key.public_key())
    ))
}

pub fn sign(args: &SignArgs) -> Result<(), InputError> {
    let (image, key) = (AppImage::read(&args.image)?, PrivateKey::read(&args.key)?);
    let signed =
        key.sign(&image.bytes).map_err(|cause| InputError::new(args.image.display(), cause))?;
    let out = args.out.clone().unwrap_or_else(|| args.image.with_extension("signed.bin"));
    output::require_harmless([&out], [&args.image, &args.key])?;
    let readers = if image.has_command_key() { Readers::Owner } else { Readers::Anyone };
    WholeFile::with(&out, &signed, readers)?.commit()?;
    output::print(format!(
        "Wrote {} bytes to {}\n  public key  {}\n",
        signed.len(),
        out.display(),
        hex::encode(key.public_key())
    ))
}

pub fn diff(args: &DiffArgs) -> Verdict {
    // The twin reads the images from temporary files.
    output::unfinished::catch_signals();
    let diff =
        diff::diff(&AppImage::read(&args.old)?, &AppImage::read(&args.new)?, &args.overrides)?;
    let mut listed: Vec<String> =
        diff.changed.iter().take(LISTED_CHUNKS).map(usize::to_string).collect();
    listed.extend((diff.changed.len() > LISTED_CHUNKS).then(|| "...".to_owned()));
    let list = if listed.is_empty() { String::new() } else { format!(": {}", listed.join(", ")) };
    output::print(format!("{} of {} chunks changed{list}\n", diff.changed.len(), diff.chunks))?;
    output::print(match diff.duration {
        Some(duration) => format!(
            "In the twin, the update takes {duration} (chunks sent: {})\n",
            diff.chunks_sent
        ),
        None => format!("In the twin, the update fails (chunks sent: {})\n", diff.chunks_sent),
    })?;
    Ok(diff.duration.is_some())
}
