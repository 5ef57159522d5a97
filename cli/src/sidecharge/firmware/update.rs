//! `firmware keygen`, `sign` and `diff`: preparing an update over the air.

use std::path::PathBuf;

use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::diff::{self, Cause, Change};
use sidetwin_firmware_bridge::layout::size_warnings;
use sidetwin_firmware_bridge::signing::PrivateKey;
use sidetwin_scenarios::{InputError, Override};

use super::layout::warn;
use crate::Verdict;
use crate::output::{self, Readers, WholeFile};

const LISTED_CHUNKS: usize = 20;
const LISTED_CAUSES: usize = 15;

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
    let (old, new) = (AppImage::read(&args.old)?, AppImage::read(&args.new)?);
    diff::check_size(&args.new.display().to_string(), &new)?;
    let diff = diff::diff(&old, &new, &args.overrides)?;
    output::print(describe_delta(&old, &new))?;
    output::print(match diff.duration {
        Some(duration) => format!(
            "In the twin, the update takes {duration} (chunks sent: {})\n",
            diff.chunks_sent
        ),
        None => format!("In the twin, the update fails (chunks sent: {})\n", diff.chunks_sent),
    })?;
    if !new.symbols.is_empty() {
        let full = diff::full_duration(&new, &args.overrides)?;
        let outcome = full.map_or("fails".to_owned(), |duration| format!("takes {duration}"));
        output::print(format!("Without a delta, it {outcome}\n"))?;
    }
    let causes = diff::causes(&old, &new);
    let moved = causes.iter().filter(|cause| cause.change == Change::Moved);
    let moved_chunks: usize = moved.map(|cause| cause.chunks).sum();
    if 2 * moved_chunks > diff.changed.len() {
        output::print(
            "Most of these chunks hold code that only moved. `firmware build --keep-layout` and \
             `firmware layout` avoid that\n",
        )?;
    }
    warn(&size_warnings(new.bytes.len() as u32, 0));
    Ok(diff.duration.is_some())
}

/// The chunks that change, and the functions behind them.
pub fn describe_delta(old: &AppImage, new: &AppImage) -> String {
    let changed = diff::changed_chunks(old, new);
    let mut listed: Vec<String> =
        changed.iter().take(LISTED_CHUNKS).map(usize::to_string).collect();
    listed.extend((changed.len() > LISTED_CHUNKS).then(|| "...".to_owned()));
    let list = if listed.is_empty() { String::new() } else { format!(": {}", listed.join(", ")) };
    let (chunks, causes) = (diff::chunk_count(new), describe(&diff::causes(old, new)));
    format!("{} of {chunks} chunks changed{list}\n{causes}", changed.len())
}

/// A line for each cause. What only moved comes last, since it is the effect of the rest.
fn describe(causes: &[Cause]) -> String {
    let mut causes: Vec<&Cause> = causes.iter().collect();
    causes.sort_by_key(|cause| match cause.change {
        Change::Moved => 2,
        Change::Edited => 1,
        _ => 0,
    });
    let mut text = String::new();
    for Cause { name, change, chunks, .. } in causes.iter().take(LISTED_CAUSES) {
        let how = match change {
            Change::New => ", new".to_owned(),
            Change::Moved => ", moved".to_owned(),
            Change::Resized(bytes @ 0..) => format!(", grew by {bytes} B"),
            Change::Resized(bytes) => format!(", shrank by {} B", -bytes),
            _ => String::new(),
        };
        let name = name.as_deref().unwrap_or("strings and other bytes without a name");
        text += &format!("{chunks:>6} in {name}{how}\n");
    }
    if causes.len() > LISTED_CAUSES {
        text +=
            &format!("       and {} more functions and constants\n", causes.len() - LISTED_CAUSES);
    }
    text
}
