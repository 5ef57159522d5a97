//! The old build, whose layout is kept.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};
use sidetwin_platform::layout::{APP, APP_RAM};
use sidetwin_scenarios::{InputError, read_limited};

use super::piece::{Label, Region};
use super::taken::Taken;
use crate::AppImage;
use crate::image::MAX_FILE_BYTES;

/// The ELF file of the build that devices have.
#[derive(Clone, Debug)]
pub struct Base {
    pub(crate) name: String,
    pub(crate) image: AppImage,
    /// Its functions, constants and variables by their stems. Their offsets are addresses.
    pub(super) labels: BTreeMap<String, Vec<Label>>,
    /// The values of the symbols that have no type, as those of a linker script do.
    pub(super) markers: BTreeMap<String, u32>,
    pub(super) data: Range<u32>,
    pub(super) bss: Range<u32>,
    pub(super) is_from_lld: bool,
}

impl Base {
    /// Reads an ELF file that has its symbols.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_limited(path, MAX_FILE_BYTES)?)
    }

    /// Reads the contents of the file `name`.
    pub fn parse(name: &str, file: &[u8]) -> Result<Self, InputError> {
        let refuse = |cause: &str| {
            let help = "Give the ELF file that the linker wrote for the old build.";
            InputError::new(name, cause).with_help(help.to_owned())
        };
        let image = AppImage::parse(name, file)?;
        let elf = ElfFile32::<LittleEndian>::parse(file).map_err(|_| {
            refuse("is not an ELF file, so it does not tell where its functions are")
        })?;
        let mut labels = BTreeMap::<_, Vec<_>>::new();
        for (_, label) in Label::all(&elf) {
            labels.entry(label.stem.clone()).or_default().push(label);
        }
        if !labels.values().flatten().any(|label| label.is_function) {
            return Err(refuse("has no symbols, so it does not tell where its functions are"));
        }
        let untyped = elf.symbols().filter(|symbol| {
            symbol.kind() == SymbolKind::Unknown && symbol.is_global() && !symbol.is_undefined()
        });
        let markers = untyped
            .filter_map(|symbol| Some((symbol.name().ok()?.to_owned(), symbol.address() as u32)));
        let comment = elf.section_by_name(".comment").and_then(|section| section.data().ok());
        Ok(Self {
            name: name.to_owned(),
            image,
            labels,
            markers: markers.collect(),
            data: ram_range(&elf, SectionKind::Data),
            bss: ram_range(&elf, SectionKind::UninitializedData),
            is_from_lld: String::from_utf8_lossy(comment.unwrap_or_default()).contains("LLD"),
        })
    }

    /// The name of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn range(&self, region: Region) -> Range<u32> {
        match region {
            Region::Flash => APP.start..APP.start + self.image.bytes.len() as u32,
            Region::Data => self.data.clone(),
            Region::Bss => self.bss.clone(),
        }
    }

    /// What flash holds from `address` to the image's end.
    pub(super) fn bytes_from(&self, address: u32) -> &[u8] {
        self.image.bytes.get(address.wrapping_sub(APP.start) as usize..).unwrap_or_default()
    }

    pub(super) fn namesakes(&self, stem: &str) -> &[Label] {
        self.labels.get(stem).map_or(&[], Vec::as_slice)
    }

    /// The parts of flash that have a symbol.
    pub(super) fn named_flash(&self) -> Taken {
        let mut named = Taken::default();
        for label in self.labels_in(Region::Flash) {
            named.cover(label.offset..label.end());
        }
        named
    }

    pub(super) fn labels_in(&self, region: Region) -> impl Iterator<Item = &Label> {
        let range = self.range(region);
        self.labels.values().flatten().filter(move |label| range.contains(&label.offset))
    }
}

/// From the first to the last section of this kind in the app's RAM.
fn ram_range(elf: &ElfFile32<'_, LittleEndian>, kind: SectionKind) -> Range<u32> {
    let sections = elf.sections().filter(|section| {
        section.kind() == kind
            && section.size() > 0
            && APP_RAM.contains(&(section.address() as u32))
    });
    let ranges = sections.map(|section| {
        section.address() as u32
            ..(section.address() + section.size()).min(APP_RAM.end.into()) as u32
    });
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}
