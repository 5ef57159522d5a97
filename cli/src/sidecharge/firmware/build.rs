//! `firmware build` and `firmware release`.

use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::build::{self, Built, Options};
use sidetwin_firmware_bridge::layout::{Base, Summary, size_warnings};
use sidetwin_scenarios::{InputError, read_text};

use super::layout::warn;
use crate::output::{self, Readers, WholeFile};

#[derive(clap::Args)]
pub struct Args {
    /// The build number; 0 marks a development build [default: the last release's]
    #[arg(long, value_name = "N")]
    version: Option<u8>,
    /// Where the three files go
    #[arg(long, value_name = "DIR", default_value = "build")]
    out: PathBuf,
    /// The version of the callback table that the board's platform expects
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(3..=4))]
    abi: u32,
    /// A file of 64 hex digits: the key that charge commands must be tagged with
    #[arg(long, value_name = "FILE")]
    command_key_file: Option<PathBuf>,
    /// The sidetwin source tree [default: the one around this folder]
    #[arg(long, value_name = "DIR")]
    source: Option<PathBuf>,
    /// Keep the addresses of this older build, so that the delta from it is small
    #[arg(long, value_name = "OLD.elf")]
    keep_layout: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct ReleaseArgs {
    #[command(flatten)]
    build: Args,
    /// Do not keep the last release's addresses. The image gets smaller, but needs a full update
    #[arg(long, conflicts_with = "keep_layout")]
    fresh_layout: bool,
}

impl Args {
    fn options(&self) -> Result<Options, InputError> {
        let here =
            || std::env::current_dir().map_err(|error| InputError::new("this folder", error));
        let source = match &self.source {
            Some(source) => source.clone(),
            None => build::find_source(&here()?)?,
        };
        let version = self.version.map_or_else(|| build::current_version(&source), Ok)?;
        let command_key = self.command_key_file.as_deref().map(read_key).transpose()?;
        fs::create_dir_all(&self.out).map_err(|error| output::unwritable(&self.out, error))?;
        Ok(Options { source, version, abi: self.abi, command_key })
    }

    fn base(&self) -> Result<Option<Base>, InputError> {
        self.keep_layout.as_deref().map(Base::read).transpose()
    }

    /// Writes all three files, without putting any in place.
    fn prepare(&self, built: &Built) -> Result<Vec<WholeFile>, InputError> {
        let image = &built.image;
        let readers =
            if self.command_key_file.is_some() { Readers::Owner } else { Readers::Anyone };
        let hex = image.to_hex();
        let contents =
            [("app.elf", &built.elf[..]), ("app.bin", &image.bytes), ("app.hex", hex.as_bytes())];
        let files =
            contents.map(|(name, bytes)| WholeFile::with(&self.out.join(name), bytes, readers));
        files.into_iter().collect()
    }

    fn finish(
        &self,
        built: &Built,
        summary: Option<Summary>,
        files: Vec<WholeFile>,
    ) -> Result<(), InputError> {
        files.into_iter().try_for_each(WholeFile::commit)?;
        let image = &built.image;
        let stacks: Vec<String> =
            built.stack_bytes.iter().map(|(name, bytes)| format!("{name} {bytes} B")).collect();
        output::print(format!(
            "Wrote app.elf, app.bin and app.hex to {}\n  version  {}, ABI {}\n  flash    {} B\n  RAM      {} B\n  stack    {}\n  SHA-256  {}\n",
            self.out.display(),
            image.header.version,
            image.header.abi,
            image.bytes.len(),
            built.ram_bytes,
            stacks.join(", "),
            image.sha256(),
        ))?;
        let Some(summary) = summary else {
            warn(&size_warnings(image.bytes.len() as u32, 0));
            return Ok(());
        };
        warn(&summary.warnings);
        output::print(format!("  layout   {summary}\n"))
    }
}

/// The error leaves the text out, since it may be most of a secret.
pub fn read_key(path: &Path) -> Result<[u8; 32], InputError> {
    let mut key = [0; 32];
    hex::decode_to_slice(read_text(path, 4096)?.trim(), &mut key).map_err(|_| {
        InputError::new(path.display(), "must hold 64 hex digits")
            .with_help("`openssl rand -hex 32` makes a key".to_owned())
    })?;
    Ok(key)
}

pub fn build(args: &Args) -> Result<(), InputError> {
    let (base, options) = (args.base()?, args.options()?);
    let (built, summary) = build::build_with_layout(&options, base.as_ref())?;
    args.finish(&built, summary, args.prepare(&built)?)?;
    super::ota_library::build(&options.source, &args.out)
}

pub fn release(release: &ReleaseArgs) -> Result<(), InputError> {
    let args = &release.build;
    if args.version.is_none() {
        return Err(InputError::new("--version", "a release needs its number"));
    }
    let options = args.options()?;
    let mut base = args.base()?;
    if base.is_none() && !release.fresh_layout {
        base = build::last_release(&options.source, &args.out.join("app.elf"))?;
    }
    let (built, summary, files) =
        build::release_with_layout(&options, base.as_ref(), |built| args.prepare(built))?;
    args.finish(&built, summary, files)?;
    match base {
        Some(base) => output::print(format!("Kept the layout of {}\n", base.name()))?,
        None if release.fresh_layout => {}
        None => output::print("The layout is fresh: no ELF file of the last release was found\n")?,
    }
    output::print(format!("Committed the number, and tagged app-v{}\n", options.version))
}
