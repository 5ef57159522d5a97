//! What a linker script can place: one section of one object.

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSymbol, SectionIndex, SymbolKind};

pub const WORD_BYTES: u32 = 4;
/// What a script calls the variables that `-fcommon` leaves without a section.
pub const COMMON: &str = "COMMON";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Region {
    #[default]
    Flash,
    Data,
    Bss,
}

/// The symbol of a function, a constant or a variable.
#[derive(Clone, Debug)]
pub struct Label {
    pub name: String,
    /// The name without the hashes and numbers that change from build to build.
    pub stem: String,
    /// The source file, which tells two static symbols of one name apart.
    pub file: Option<String>,
    pub offset: u32,
    pub size_bytes: u32,
    pub is_function: bool,
}

impl Label {
    /// Those of `elf` that have a size, each with its section.
    pub fn all(elf: &ElfFile32<'_, LittleEndian>) -> Vec<(SectionIndex, Self)> {
        let (mut labels, mut file) = (Vec::new(), None);
        for symbol in elf.symbols() {
            let (raw_name, kind) = (symbol.name().unwrap_or_default(), symbol.kind());
            if kind == SymbolKind::File {
                file = Some(raw_name.to_owned());
            }
            let Some(section) = symbol.section_index() else { continue };
            if !matches!(kind, SymbolKind::Text | SymbolKind::Data) || symbol.size() == 0 {
                continue;
            }
            let name = format!("{:#}", rustc_demangle::demangle(raw_name));
            let is_function = kind == SymbolKind::Text;
            let label = Self {
                stem: stem(&name),
                name,
                file: file.clone().filter(|_| symbol.is_local()),
                offset: symbol.address() as u32 & !u32::from(is_function),
                size_bytes: symbol.size() as u32,
                is_function,
            };
            labels.push((section, label));
        }
        labels
    }

    pub fn end(&self) -> u32 {
        self.offset.saturating_add(self.size_bytes)
    }
}

/// Compilers number what they derive, as in `names.0`, `send.constprop.1` or `OUTLINED_FUNCTION_2`.
pub fn stem(name: &str) -> String {
    const OUTLINED: &str = "OUTLINED_FUNCTION";
    if name.starts_with(OUTLINED) {
        return OUTLINED.to_owned();
    }
    let parts = name.split('.').filter(|part| !part.bytes().all(|byte| byte.is_ascii_digit()));
    parts.collect::<Vec<_>>().join(".")
}

/// A place that the linker fills in with the address of another piece.
#[derive(Clone, Debug)]
pub struct Reference {
    pub offset: u32,
    pub target: usize,
    /// Where in the target it points.
    pub target_offset: u32,
    /// If the place is a plain pointer, what that adds to the target's address.
    pub pointer_addend: Option<u32>,
}

/// The kind of a section whose equal entries the linker may merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entries {
    Strings,
    Fixed { size_bytes: u32 },
}

#[derive(Clone, Debug, Default)]
pub struct Piece {
    /// Each an object's index and a section's name. Only a pool of strings has several.
    pub inputs: Vec<(usize, String)>,
    pub region: Region,
    pub size_bytes: u32,
    pub alignment: u32,
    /// Its contents in flash, with `None` where the linker fills something in.
    pub bytes: Vec<Option<u8>>,
    pub labels: Vec<Label>,
    pub references: Vec<Reference>,
    /// The symbols that it needs and no object defines.
    pub externals: Vec<String>,
    pub entries: Option<Entries>,
    /// Entries that the linker writes in an order of its own, in place of `bytes`.
    pub shuffled: Vec<Vec<u8>>,
    /// Whether the link keeps it.
    pub is_live: bool,
}

impl Piece {
    /// Its first symbol, or else the start of its text, or else its section.
    pub fn name(&self) -> String {
        const QUOTED_BYTES: usize = 24;
        let bytes = self.bytes.iter().map_while(|byte| byte.filter(|&byte| byte != 0));
        let text: String = bytes.take(QUOTED_BYTES).map(char::from).collect();
        let is_text =
            text.len() > 1 && text.bytes().all(|byte| matches!(byte, b'\n' | b' '..=b'~'));
        match self.labels.first() {
            Some(label) => label.name.clone(),
            None if is_text => format!("{text:?}"),
            None => self.inputs[0].1.clone(),
        }
    }

    /// Whether the source named its section, as it does for what a script is to treat specially.
    pub fn has_own_name(&self) -> bool {
        let usual = [".text", ".rodata", ".data", ".bss", COMMON];
        !usual.iter().any(|start| self.inputs[0].1.starts_with(start))
    }

    /// Its size once linked, if `old` begins with its contents.
    pub fn size_if_unchanged(&self, old: &[u8]) -> Option<u32> {
        let mut pairs = self.bytes.iter().zip(old);
        if old.len() >= self.bytes.len()
            && pairs.all(|(new, old)| new.is_none_or(|new| new == *old))
        {
            return Some(self.size_bytes);
        }
        let mut found = Vec::new();
        let mut end = 0_usize;
        while found.len() < self.shuffled.len() {
            let start = end.next_multiple_of(self.alignment as usize);
            let rest = old.get(start..)?;
            let entry = self.shuffled.iter().find(|entry| rest.starts_with(entry))?;
            if found.contains(&entry) {
                return None;
            }
            found.push(entry);
            end = start + entry.len();
        }
        (end > 0).then_some(end as u32)
    }

    /// How many of its bytes `old` has in the same places.
    pub fn likeness(&self, old: &[u8]) -> usize {
        self.bytes.iter().zip(old).filter(|(new, old)| **new == Some(**old)).count()
    }
}
