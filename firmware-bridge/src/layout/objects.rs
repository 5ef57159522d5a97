//! Reads object files into pieces, and works out which of them the link keeps.

use std::collections::BTreeMap;

use object::elf::{
    EM_ARM, ET_REL, R_ARM_ABS32, R_ARM_NONE, SHF_ALLOC, SHF_MERGE, SHF_STRINGS, SHF_WRITE,
    SHT_NOBITS, SHT_PROGBITS,
};
use object::read::elf::{ElfFile32, ElfSection32, FileHeader, SectionHeader};
use object::{
    LittleEndian as LE, Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget,
    SymbolKind,
};
use sidetwin_platform::image::MAGIC;
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::InputError;

use super::piece::{COMMON, Entries, Label, Piece, Reference, Region, WORD_BYTES};

type Elf<'a> = ElfFile32<'a, LE>;
/// A piece's index, and an offset in it.
type Place = (usize, u32);

/// All that the objects hold.
#[derive(Default)]
pub struct Program {
    pub(super) paths: Vec<String>,
    pub(super) pieces: Vec<Piece>,
    /// The piece with the callback table.
    pub(super) head: usize,
}

/// An object, with the place of each of its sections by index.
struct Parsed<'a> {
    elf: Elf<'a>,
    places: BTreeMap<usize, Place>,
    /// The places of its common symbols, by their indexes.
    commons: BTreeMap<usize, Place>,
}

impl Program {
    /// Reads objects, each given by its path and contents.
    pub fn read(files: &[(String, Vec<u8>)]) -> Result<Self, InputError> {
        let mut program = Self::default();
        let mut objects = Vec::new();
        for (path, file) in files {
            if program.paths.contains(path) {
                return Err(InputError::new(path, "is given twice"));
            }
            objects.push(program.add(file).map_err(|cause| InputError::new(path, cause))?);
            program.paths.push(path.clone());
        }
        let globals = globals(&objects);
        for object in &objects {
            program.add_references(object, &globals);
        }
        program.head = program.find_head()?;
        program.mark_live(vec![program.head]);
        Ok(program)
    }

    pub(super) fn mark_live(&mut self, roots: Vec<usize>) {
        for index in self.reachable(roots) {
            self.pieces[index].is_live = true;
        }
    }

    /// The sections in flash that only those whose names begin with `prefix` need.
    pub fn needed_only_by(&self, prefix: &str) -> Vec<&str> {
        let name = |index: usize| self.pieces[index].inputs[0].1.as_str();
        let roots = (0..self.pieces.len()).filter(|&index| name(index).starts_with(prefix));
        let only = self.reachable(roots).into_iter().filter(|&index| {
            !self.pieces[index].is_live && self.pieces[index].region == Region::Flash
        });
        only.map(name).collect()
    }

    fn add<'a>(&mut self, file: &'a [u8]) -> Result<Parsed<'a>, String> {
        if file.starts_with(b"!<") {
            return Err("is an archive. Leave libraries out, or give their objects".to_owned());
        }
        let elf = Elf::parse(file).map_err(|error| {
            format!("is not a 32-bit ELF object ({error}). Compile it for Arm, without -flto")
        })?;
        if elf.elf_header().e_machine(LE) != EM_ARM || elf.elf_header().e_type(LE) != ET_REL {
            return Err("is not an object file for an Arm processor".to_owned());
        }
        if elf.sections().any(|section| section.name().is_ok_and(|n| n.starts_with(".gnu.lto_"))) {
            return Err("was compiled with -flto, so its code is made only in the link".to_owned());
        }
        let (mut places, mut by_name) = (BTreeMap::new(), BTreeMap::new());
        for section in elf.sections() {
            let Some(region) = region(&section) else { continue };
            let name = section.name().map_err(|error| error.to_string())?;
            // A script cannot tell two sections of one name apart, so they make one piece.
            let index = *by_name.entry(name).or_insert_with(|| {
                let inputs = vec![(self.paths.len(), name.to_owned())];
                self.pieces.push(Piece { inputs, region, alignment: 1, ..Piece::default() });
                self.pieces.len() - 1
            });
            let offset = append(&mut self.pieces[index], &section)
                .ok_or_else(|| format!("its section {name} is damaged, or too large for an app"))?;
            places.insert(section.index().0, (index, offset));
        }
        for (section, label) in Label::all(&elf) {
            if let Some(&(index, start)) = places.get(&section.0) {
                let offset = start.saturating_add(label.offset);
                self.pieces[index].labels.push(Label { offset, ..label });
            }
        }
        let commons = self.add_commons(&elf).ok_or("has a common symbol that is damaged")?;
        Ok(Parsed { elf, places, commons })
    }

    /// Makes one piece of an object's common symbols.
    fn add_commons(&mut self, elf: &Elf<'_>) -> Option<BTreeMap<usize, Place>> {
        let inputs = vec![(self.paths.len(), COMMON.to_owned())];
        let mut piece = Piece { inputs, region: Region::Bss, alignment: 1, ..Piece::default() };
        let mut places = BTreeMap::new();
        for symbol in elf.symbols().filter(|symbol| symbol.is_common()) {
            let (name, size_bytes) = (symbol.name().ok()?.to_owned(), symbol.size() as u32);
            // The value of a common symbol is its alignment.
            let offset = grow(&mut piece, size_bytes, symbol.elf_symbol().st_value.get(LE))?;
            let (stem, file, is_function) = (name.clone(), None, false);
            piece.labels.push(Label { name, stem, file, offset, size_bytes, is_function });
            places.insert(symbol.index().0, (self.pieces.len(), offset));
        }
        if !places.is_empty() {
            self.pieces.push(piece);
        }
        Some(places)
    }

    fn add_references(&mut self, object: &Parsed<'_>, globals: &BTreeMap<&str, Place>) {
        for section in object.elf.sections() {
            let Some(&(index, start)) = object.places.get(&section.index().0) else { continue };
            let (piece, data) = (&mut self.pieces[index], section.data().unwrap_or_default());
            for (at, relocation) in section.relocations() {
                let RelocationTarget::Symbol(symbol) = relocation.target() else { continue };
                let Ok(symbol) = object.elf.symbol_by_index(symbol) else { continue };
                let is = |r_type| relocation.flags() == RelocationFlags::Elf { r_type };
                let offset = start.saturating_add(at as u32);
                if !is(R_ARM_NONE) {
                    for byte in piece.bytes.iter_mut().skip(offset as usize).take(4) {
                        *byte = None;
                    }
                }
                let name = symbol.name().unwrap_or_default();
                let place = if symbol.is_local() {
                    object.place(&symbol)
                } else {
                    globals.get(name).copied()
                };
                let Some((target, value)) = place else {
                    if symbol.is_undefined() {
                        piece.externals.push(name.to_owned());
                    }
                    continue;
                };
                let word = data.get(at as usize..).and_then(|rest| rest.first_chunk());
                let pointer_addend = word
                    .filter(|_| is(R_ARM_ABS32))
                    .map(|word| value.wrapping_add(u32::from_le_bytes(*word)));
                let is_section = symbol.kind() == SymbolKind::Section;
                let target_offset = pointer_addend.filter(|_| is_section).unwrap_or(value);
                piece.references.push(Reference { offset, target, target_offset, pointer_addend });
            }
        }
    }

    fn find_head(&self) -> Result<usize, InputError> {
        let magic = MAGIC.to_le_bytes().map(Some);
        let first_callback = 2 * WORD_BYTES as usize;
        let is_head = |piece: &Piece| {
            piece.bytes.starts_with(&magic)
                && piece.bytes.iter().skip(first_callback).any(Option::is_none)
        };
        self.pieces.iter().position(is_head).ok_or_else(|| {
            let help =
                "Give every object of the link. The table must be const, and begin a section.";
            InputError::new("the objects", "none of them has the callback table")
                .with_help(help.to_owned())
        })
    }

    /// The roots and all that they need, in order.
    fn reachable(&self, roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut is_seen = vec![false; self.pieces.len()];
        let mut waiting: Vec<usize> = roots.into_iter().collect();
        while let Some(index) = waiting.pop() {
            if !std::mem::replace(&mut is_seen[index], true) {
                waiting.extend(self.pieces[index].references.iter().map(|to| to.target));
            }
        }
        (0..is_seen.len()).filter(|&index| is_seen[index]).collect()
    }
}

impl<'a> Parsed<'a> {
    fn place(&self, symbol: &impl ObjectSymbol<'a>) -> Option<Place> {
        if symbol.is_common() {
            return self.commons.get(&symbol.index().0).copied();
        }
        let &(index, start) = self.places.get(&symbol.section_index()?.0)?;
        Some((index, start.wrapping_add(symbol.address() as u32)))
    }
}

/// A strong definition wins over a weak or common one, and otherwise the first does.
fn globals<'a>(objects: &[Parsed<'a>]) -> BTreeMap<&'a str, Place> {
    let mut globals = BTreeMap::new();
    for is_weak in [false, true] {
        for object in objects {
            let symbols = object.elf.symbols().filter(|symbol| symbol.is_global());
            for symbol in symbols.filter(|s| (s.is_weak() || s.is_common()) == is_weak) {
                if let (Ok(name), Some(place)) = (symbol.name(), object.place(&symbol)) {
                    globals.entry(name).or_insert(place);
                }
            }
        }
    }
    globals
}

/// `None` for what takes no room on the board, and for unwind tables, which are discarded.
fn region(section: &ElfSection32<'_, '_, LE>) -> Option<Region> {
    let header = section.elf_section_header();
    let flags = header.sh_flags(LE);
    let is_unwind =
        section.name().is_ok_and(|name| name.starts_with(".ARM.ex") || name == ".eh_frame");
    if flags & SHF_ALLOC == 0 || section.size() == 0 || is_unwind {
        return None;
    }
    match header.sh_type(LE) {
        SHT_NOBITS => Some(Region::Bss),
        SHT_PROGBITS if flags & SHF_WRITE != 0 => Some(Region::Data),
        SHT_PROGBITS => Some(Region::Flash),
        _ => None,
    }
}

/// Adds `section` to `piece`, and gives its offset there.
fn append(piece: &mut Piece, section: &ElfSection32<'_, '_, LE>) -> Option<u32> {
    let header = section.elf_section_header();
    let offset = grow(piece, header.sh_size(LE), header.sh_addralign(LE).max(1))?;
    if piece.region == Region::Flash {
        piece.bytes.resize(offset as usize, None);
        piece.bytes.extend(section.data().ok()?.iter().copied().map(Some));
        piece.entries = Entries::of(header).filter(|_| offset == 0);
    }
    Some(offset)
}

/// Makes room at the end of `piece`, and gives its offset.
fn grow(piece: &mut Piece, size_bytes: u32, alignment: u32) -> Option<u32> {
    let limit_bytes = APP.end - APP.start;
    if !alignment.is_power_of_two() || alignment > limit_bytes {
        return None;
    }
    let offset = piece.size_bytes.next_multiple_of(alignment);
    piece.size_bytes = offset.checked_add(size_bytes).filter(|&end| end <= limit_bytes)?;
    piece.alignment = piece.alignment.max(alignment);
    Some(offset)
}

impl Entries {
    /// `None` if the linker merges nothing in this section, or it holds wide strings.
    pub fn of(header: &impl SectionHeader<Word = u32, Endian = LE>) -> Option<Self> {
        let flags = header.sh_flags(LE);
        match (flags & SHF_MERGE != 0, flags & SHF_STRINGS != 0, header.sh_entsize(LE)) {
            (true, true, 1) => Some(Self::Strings),
            (true, false, size_bytes @ 1..) => Some(Self::Fixed { size_bytes }),
            _ => None,
        }
    }
}
