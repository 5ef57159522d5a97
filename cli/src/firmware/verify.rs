//! `firmware verify`.

use std::path::PathBuf;

use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::manifest::{Finding, Manifest};
use sidetwin_firmware_bridge::verify::verify;
use sidetwin_reports::text::plain;
use sidetwin_scenarios::library;

use crate::output::{self, WholeFile};
use crate::{Verdict, hardware};

#[derive(clap::Args)]
pub struct Args {
    /// An ELF, hex or bin file
    image: PathBuf,
    /// Where the manifest goes [default: beside the image, as NAME.manifest.json]
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
}

pub fn run(args: &Args) -> Verdict {
    let image = AppImage::read(&args.image)?;
    let path = args.manifest.clone().unwrap_or_else(|| Manifest::path_beside(&args.image));
    output::require_harmless([&path], [&args.image])?;
    output::require_writable(&path)?;
    let emulated = hardware::emulated(&image, None)?;
    output::note("Running the library on the host build and on the image...");
    let manifest = verify(&image, &emulated, &library::for_images())?;
    WholeFile::create(&path)?.commit_text(manifest.to_json())?;

    let (mut same, mut wrong, mut skipped) = (0, 0, 0);
    for entry in &manifest.scenarios {
        let name = &entry.name;
        let (count, line) = match &entry.finding {
            Finding::Same { .. } => (&mut same, String::new()),
            Finding::Skipped { reason } => {
                (&mut skipped, format!("skip  {name}: {}\n", plain(reason)))
            }
            Finding::Failed => (
                &mut wrong,
                format!("FAIL  {name}: the host build fails it; see `sidetwin run {name}`\n"),
            ),
            Finding::Different { host, image } => (
                &mut wrong,
                format!("DIFF  {name}\n  host:   {}\n  image:  {}\n", plain(host), plain(image)),
            ),
        };
        *count += 1;
        output::print(line)?;
    }
    let verdict = if manifest.passed { "is verified" } else { "is NOT verified" };
    output::print(format!(
        "{same} the same, {wrong} not, {skipped} skipped\n{} {verdict}; see {}\n",
        args.image.display(),
        path.display()
    ))?;
    Ok(manifest.passed)
}
