//! Gives each string of an object a section of its own.
//!
//! The compiler puts all strings into one section, and a linker script can only place whole
//! sections. So one new log line would move every string, and change every function that has one.

use std::collections::BTreeMap;
use std::mem::offset_of;

use object::elf::{
    FileHeader32, R_ARM_ABS32, Rel32, SHF_ALLOC, SHN_LORESERVE, STB_GLOBAL, STT_SECTION,
    STV_HIDDEN, SectionHeader32, Sym32,
};
use object::read::elf::{FileHeader, SectionHeader, Sym};
use object::{LittleEndian as LE, U16, U32, bytes_of, bytes_of_slice};

use crate::layout::entries;

/// The object with its mergeable sections split into their entries, or `None` if it is damaged.
///
/// Pointers are led to the new sections. Any other reference still goes to the old section, which
/// the link then keeps too.
pub fn split(file: &[u8]) -> Option<Vec<u8>> {
    let header = FileHeader32::<LE>::parse(file).ok()?;
    let sections = header.sections(LE, file).ok()?;
    let symbols = sections.symbols(LE, file, object::elf::SHT_SYMTAB).ok()?;
    let mut edited = Edited {
        file: file.to_vec(),
        sections: sections.iter().copied().collect(),
        additions: BTreeMap::new(),
        symbol_count: symbols.len() as u32,
        tables: [
            header.shstrndx(LE, file).ok()? as usize,
            symbols.string_section().0,
            symbols.section().0,
        ],
    };
    let mut new_symbols = BTreeMap::new();
    for table in sections.iter() {
        let Some((relocations, _)) = table.rel(LE, file).ok()? else { continue };
        let user = sections.section(table.info_link(LE)).ok()?;
        if user.sh_flags(LE) & SHF_ALLOC == 0 {
            continue;
        }
        for (number, relocation) in relocations.iter().enumerate() {
            let symbol = symbols.symbols().get(relocation.r_sym(LE) as usize)?;
            if relocation.r_type(LE) != R_ARM_ABS32 || symbol.st_type() != STT_SECTION {
                continue;
            }
            let index = usize::from(symbol.st_shndx(LE));
            let target = edited.sections.get(index).copied()?;
            let Some(entries) = entries(&target, target.data(LE, file).ok()?) else { continue };
            let pointer_at = (user.sh_offset(LE) + relocation.r_offset.get(LE)) as usize;
            let offset = u32::from_le_bytes(*file.get(pointer_at..)?.first_chunk()?);
            let Some(entry) = entries.iter().find(|entry| entry.contains(&(offset as usize)))
            else {
                continue;
            };
            let (start, size_bytes) = (entry.start as u32, entry.len() as u32);
            let new_symbol = *new_symbols
                .entry((index, start))
                .or_insert_with(|| edited.add_constant(&target, start, size_bytes));
            let mut led = *relocation;
            led.set_r_info(LE, new_symbol, R_ARM_ABS32 as u8);
            edited.write(
                table.sh_offset(LE) as usize + number * size_of::<Rel32<LE>>(),
                bytes_of(&led),
            );
            edited.write(pointer_at, &(offset - start).to_le_bytes());
        }
    }
    edited.finish(file)
}

struct Edited {
    file: Vec<u8>,
    sections: Vec<SectionHeader32<LE>>,
    /// What to append to sections, by their indexes.
    additions: BTreeMap<usize, Vec<u8>>,
    symbol_count: u32,
    /// The indexes of the sections' names, the symbols' names and the symbols.
    tables: [usize; 3],
}

impl Edited {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.file[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    /// Gives the offset of `bytes` in the section.
    fn append(&mut self, section: usize, bytes: &[u8]) -> U32<LE> {
        let added = self.additions.entry(section).or_default();
        let offset = self.sections[section].sh_size(LE) + added.len() as u32;
        added.extend(bytes);
        U32::new(LE, offset)
    }

    /// Adds a section for a part of `whole`, and gives the index of a symbol at its start.
    fn add_constant(&mut self, whole: &SectionHeader32<LE>, start: u32, size_bytes: u32) -> u32 {
        let [section_names, symbol_names, symbols] = self.tables;
        let name = format!(".rodata.constant.{}\0", self.sections.len());
        let symbol = Sym32 {
            st_name: self.append(symbol_names, name.as_bytes()),
            // Local symbols come first in the table, so only a global one can be appended.
            st_info: STB_GLOBAL << 4,
            st_other: STV_HIDDEN,
            st_shndx: U16::new(LE, self.sections.len() as u16),
            ..Sym32::default()
        };
        let section = SectionHeader32 {
            sh_name: self.append(section_names, name.as_bytes()),
            sh_flags: U32::new(LE, SHF_ALLOC),
            sh_offset: U32::new(LE, whole.sh_offset(LE) + start),
            sh_size: U32::new(LE, size_bytes),
            sh_entsize: U32::new(LE, 0),
            ..*whole
        };
        self.sections.push(section);
        self.append(symbols, bytes_of(&symbol));
        self.symbol_count += 1;
        self.symbol_count - 1
    }

    /// Writes the tables that grew at the end of the file.
    fn finish(mut self, original: &[u8]) -> Option<Vec<u8>> {
        for (index, added) in std::mem::take(&mut self.additions) {
            let contents = [self.sections[index].data(LE, original).ok()?, &added].concat();
            let offset = self.push(&contents);
            self.sections[index].sh_offset.set(LE, offset);
            self.sections[index].sh_size.set(LE, contents.len() as u32);
        }
        let count =
            u16::try_from(self.sections.len()).ok().filter(|&count| count < SHN_LORESERVE)?;
        let sections = std::mem::take(&mut self.sections);
        let offset = self.push(bytes_of_slice(&sections));
        self.write(offset_of!(FileHeader32<LE>, e_shoff), &offset.to_le_bytes());
        self.write(offset_of!(FileHeader32<LE>, e_shnum), &count.to_le_bytes());
        Some(self.file)
    }

    fn push(&mut self, table: &[u8]) -> u32 {
        let offset = self.file.len().next_multiple_of(size_of::<u32>());
        self.file.resize(offset, 0);
        self.file.extend(table);
        offset as u32
    }
}
