//! `ota baseline`.

use sidetwin_firmware_bridge::AppImage;
use sidetwin_operator::BASELINE_KEY;
use sidetwin_scenarios::InputError;

use super::connection::explain;
use crate::Verdict;
use crate::output::{self, Readers, WholeFile};
use crate::sidecharge::image;
use crate::sidecharge::ota::{BaselineArgs, Place};

/// What a baseline is, in words.
pub fn describe(bytes: Option<&[u8]>) -> String {
    let Some(bytes) = bytes else { return "none".to_owned() };
    let Ok(image) = AppImage::parse("the baseline", bytes) else {
        return format!("{} bytes that are not an app", bytes.len());
    };
    let version = match image.header.version {
        0 => String::new(),
        version => format!("version {version}, "),
    };
    let (abi, sha256) = (image.header.abi, image.sha256());
    format!("{version}ABI {abi}, {} bytes, SHA-256 {sha256}", bytes.len())
}

pub fn run(place: &Place, args: &BaselineArgs) -> Verdict {
    let new = args.image.as_deref().map(image::read).transpose()?;
    output::reserve_stdout(&args.out, false)?;
    output::require_harmless(&args.out, &args.image)?;
    let (account, url) = (place.connect()?, place.url(BASELINE_KEY));
    let old = account.object(&place.bucket, BASELINE_KEY).map_err(explain)?;
    let old = old.as_ref().map(|object| &object.bytes[..]);
    output::print(format!("Baseline at {url}: {}\n", describe(old)))?;
    match (&args.out, old) {
        (Some(path), Some(bytes)) => {
            // The app may hold a command key.
            WholeFile::with(path, bytes, Readers::Owner)?.commit()?;
            output::print(format!("Saved it to {}\n", path.display()))?;
        }
        (Some(_), None) if new.is_none() => {
            return Err(InputError::new(url, "does not exist, so there is nothing to save"));
        }
        _ => {}
    }
    let Some(bytes) = new.as_ref().map(|file| &file.image.bytes[..]) else { return Ok(true) };
    if old == Some(bytes) {
        output::print("That is this image already\n")?;
    } else if args.dry_run {
        output::print(format!("This is a dry run. It would become: {}\n", describe(Some(bytes))))?;
    } else {
        account.put_baseline(&place.bucket, bytes).map_err(explain)?;
        output::print(format!("It is now: {}\n", describe(Some(bytes))))?;
    }
    Ok(true)
}
