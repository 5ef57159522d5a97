//! Cross-builds the app for the RAK4631.

mod budget;
mod compile;
mod constants;
mod link;
mod ota_library;
mod release;
mod stack;
mod stage;
mod thumb;
mod toolchain;

use std::path::{Path, PathBuf};
use std::process::Command;

use object::elf::SHF_ALLOC;
use object::read::elf::{ElfFile32, FileHeader};
use object::{LittleEndian, Object, ObjectSection};
use sidetwin_device_model::board::image::{rekey, restamp};
use sidetwin_platform::layout::APP;
use sidetwin_protocol::auth::Key;
use sidetwin_scenarios::InputError;

pub use budget::{MAX_IMAGE_BYTES, MAX_RAM_BYTES, MAX_TIMER_STACK_BYTES};
pub use ota_library::{OtaLibrary, build_ota_library};
pub use release::{current_version, last_release, release, release_prepared, release_with_layout};

use crate::layout::{Base, Summary};
use crate::{AppImage, idle};

/// The image's crate, from the project's root.
const CRATE: &str = "firmware/rak4631";
/// The versions of the callback table that deployed platforms speak.
const ABIS: [u32; 2] = [3, 4];
const ABI_OFFSETS: std::ops::Range<usize> = 4..8;

type Elf<'a> = ElfFile32<'a, LittleEndian>;

/// The options of a build.
#[derive(Clone)]
pub struct Options {
    /// The project's root.
    pub source: PathBuf,
    /// The build number; 0 marks a development build.
    pub version: u8,
    /// The version of the callback table, 3 or 4.
    pub abi: u32,
    /// Without one, the app obeys charge commands that have no tag.
    pub command_key: Option<Key>,
}

/// An image that keeps every budget.
#[derive(Clone, Debug)]
pub struct Built {
    /// The ELF file, with symbols.
    pub elf: Vec<u8>,
    /// What that file puts into flash.
    pub image: AppImage,
    /// The RAM that its variables take.
    pub ram_bytes: u32,
    /// An upper bound on each callback's stack, in the table's order. What the platform's
    /// functions need comes on top.
    pub stack_bytes: Vec<(&'static str, u32)>,
}

/// The project's root: the nearest folder at or above `start` that has the firmware, or else the
/// one that this program was compiled in.
pub fn find_source(start: &Path) -> Result<PathBuf, InputError> {
    let start = start.canonicalize().map_err(|error| InputError::new(start.display(), error))?;
    let compiled_in = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    let found = start.ancestors().chain(compiled_in).find(|folder| has_firmware(folder));
    found.map(Path::to_owned).ok_or_else(|| no_firmware(&start))
}

/// Compiles, stamps and measures the image. It writes only under `target/firmware` in the source,
/// and the command key never reaches the disk.
pub fn build(options: &Options) -> Result<Built, InputError> {
    build_with_layout(options, None).map(|(built, _)| built)
}

/// Like [`build`], but it keeps the [layout](crate::layout) of `base`, if there is one, and tells
/// what became of that.
pub fn build_with_layout(
    options: &Options,
    base: Option<&Base>,
) -> Result<(Built, Option<Summary>), InputError> {
    if !ABIS.contains(&options.abi) {
        return Err(InputError::new(format!("ABI {}", options.abi), "the app speaks 3 or 4"));
    }
    let source = checked_source(&options.source)?;
    let (mut elf, summary) = link::link(&source, &compile::compile(&source)?, base)?;
    let refuse = |cause: String| InputError::new(CRATE, cause);
    let parsed = Elf::parse(&*elf).map_err(|error| refuse(error.to_string()))?;
    let ram_bytes = budget::check_ram(&parsed)?;
    let image = AppImage::parse(CRATE, &elf)?;
    budget::check_size(&image, summary.as_ref().map_or(0, |summary| summary.hole_bytes))?;
    let stack_bytes = stack::measure(&parsed, &image.bytes)
        .map_err(|cause| refuse(format!("the stack has no known bound: {cause}")))?;
    budget::check_stack(&stack_bytes)?;

    // Without this flag, objcopy and gdb leave the section out, as programmers do already.
    if let Some(flags_offset) = flags_offset(&parsed, idle::SECTION) {
        elf[flags_offset] &= !(SHF_ALLOC as u8);
    }
    let elf = stamp(&image.bytes, options)
        .and_then(|stamped| with_image(elf, &stamped))
        .ok_or_else(|| refuse("the image does not begin with sidetwin's head".to_owned()))?;
    let image = AppImage::parse(CRATE, &elf)?;
    Ok((Built { elf, image, ram_bytes, stack_bytes }, summary))
}

/// The ELF file with other bytes in place of its image.
fn with_image(mut elf: Vec<u8>, image: &[u8]) -> Option<Vec<u8>> {
    let offset = image_offset(&Elf::parse(&*elf).ok()?)?;
    elf.get_mut(offset..offset + image.len())?.copy_from_slice(image);
    Some(elf)
}

/// Where in the file the image begins.
fn image_offset(elf: &Elf<'_>) -> Option<usize> {
    let code = elf.sections().find(|section| section.address() == u64::from(APP.start))?;
    code.file_range()?.0.try_into().ok()
}

/// Where in the file the flags of the section `name` are.
fn flags_offset(elf: &Elf<'_>, name: &str) -> Option<usize> {
    const FLAGS_IN_HEADER: usize = 8;
    let (header, index) = (elf.elf_header(), elf.section_by_name(name)?.index().0);
    let entry_bytes = usize::from(header.e_shentsize(LittleEndian));
    Some(header.e_shoff(LittleEndian) as usize + index * entry_bytes + FLAGS_IN_HEADER)
}

fn stamp(image: &[u8], options: &Options) -> Option<Vec<u8>> {
    let mut image = rekey(&restamp(image, options.version)?, options.command_key.as_ref())?;
    image[ABI_OFFSETS].copy_from_slice(&options.abi.to_le_bytes());
    Some(image)
}

fn has_firmware(folder: &Path) -> bool {
    folder.join(CRATE).join("Cargo.toml").is_file()
}

fn no_firmware(folder: &Path) -> InputError {
    InputError::new(folder.display(), format!("there is no {CRATE} here"))
        .with_help("The image is built from source: run this in a checkout of sidetwin.".to_owned())
}

/// `source` as an absolute path, since the tools run in other folders.
fn checked_source(source: &Path) -> Result<PathBuf, InputError> {
    let absolute = std::path::absolute(source).ok().filter(|folder| has_firmware(folder));
    absolute.ok_or_else(|| no_firmware(source))
}

/// Runs a tool, and gives its output, or its complaint as the cause of `task` failing.
fn run(task: &str, command: &mut Command) -> Result<String, InputError> {
    let output = command.output().map_err(|error| {
        InputError::new(task, format!("cannot run {}: {error}", command.get_program().display()))
    })?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        return Ok(text(&output.stdout));
    }
    Err(InputError::new(
        task,
        format!("failed ({})\n{}", output.status, text(&output.stderr)).trim(),
    ))
}
