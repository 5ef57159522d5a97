//! Symbols for the platform, which gdb fetches as if that were a shared library.
//!
//! The twin's platform has entry points but no code. This small ELF file names them, so that a
//! breakpoint can be set on one. It also marks the platform as the outermost frame; without that,
//! gdb would end each backtrace with a warning about a corrupt stack.

use std::sync::LazyLock;

use gdbstub::target::TargetResult;
use gdbstub::target::ext::host_io::{
    HostIo, HostIoClose, HostIoCloseOps, HostIoErrno, HostIoError, HostIoOpen, HostIoOpenFlags,
    HostIoOpenMode, HostIoOpenOps, HostIoPread, HostIoPreadOps, HostIoResult,
};
use gdbstub::target::ext::libraries::Libraries;
use object::elf;

use super::super::map::{ENTRIES, ENTRY_BYTES, RETURN, THUMB};
use super::super::table::Function;
use super::debuggee::Debuggee;

/// The name of the only file that gdb can open. It is on no disk.
const PATH: &str = "/platform";
/// gdb looks a caller up by the byte before its return address, so the code begins before that.
const START: u32 = RETURN - ENTRY_BYTES;
const HEADER_BYTES: u16 = 52;
const SECTION_HEADER_BYTES: u16 = 40;
const SYMBOL_BYTES: u32 = 16;
/// The positions of two sections, after the null one.
const TEXT: u16 = 1;
const STRINGS: u16 = 4;

static FILE: LazyLock<Vec<u8>> = LazyLock::new(build);

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// An ELF string table.
struct Strings(Vec<u8>);

impl Strings {
    fn add(&mut self, text: &str) -> u32 {
        let offset = self.0.len() as u32;
        self.0.extend(text.bytes().chain([0]));
        offset
    }
}

/// Addresses in the file count from [`START`].
fn build() -> Vec<u8> {
    let loop_bytes = ENTRIES - START;
    let mut functions = vec![("loop", 0, loop_bytes)];
    for function in (ENTRIES..).step_by(ENTRY_BYTES as usize).map_while(Function::at) {
        functions.push((function.name(), function.address() - START, ENTRY_BYTES));
    }
    let text_bytes = functions.iter().map(|(.., size_bytes)| size_bytes).sum();

    let (mut strings, mut symbols) = (Strings(vec![0]), vec![0; SYMBOL_BYTES as usize]);
    for (name, offset, size_bytes) in functions {
        symbols.extend(words(&[
            strings.add(&format!("platform_{name}")),
            offset | THUMB,
            size_bytes,
        ]));
        symbols.extend([elf::STB_GLOBAL << 4 | elf::STT_FUNC, 0]);
        symbols.extend(TEXT.to_le_bytes());
    }
    let frames = debug_frame(loop_bytes, text_bytes);
    let names = [".text", ".debug_frame", ".symtab", ".strtab"].map(|name| strings.add(name));

    let frames_at = u32::from(HEADER_BYTES);
    let symbols_at = frames_at + frames.len() as u32;
    let strings_at = symbols_at + symbols.len() as u32;
    strings.0.resize(strings.0.len().next_multiple_of(4), 0);
    let sections_at = strings_at + strings.0.len() as u32;
    let (code, link) = (elf::SHF_ALLOC | elf::SHF_EXECINSTR, u32::from(STRINGS));
    // Each has a name, type, flags, address, offset, size, link, info, alignment and entry size.
    let sections = [
        [0; 10],
        [names[0], elf::SHT_NOBITS, code, 0, frames_at, text_bytes, 0, 0, 4, 0],
        [names[1], elf::SHT_PROGBITS, 0, 0, frames_at, symbols_at - frames_at, 0, 0, 4, 0],
        [
            names[2],
            elf::SHT_SYMTAB,
            0,
            0,
            symbols_at,
            strings_at - symbols_at,
            link,
            1,
            4,
            SYMBOL_BYTES,
        ],
        [names[3], elf::SHT_STRTAB, 0, 0, strings_at, sections_at - strings_at, 0, 0, 1, 0],
    ];

    let mut file = elf::ELFMAG.to_vec();
    file.extend([elf::ELFCLASS32, elf::ELFDATA2LSB, elf::EV_CURRENT]);
    file.resize(16, 0);
    file.extend([elf::ET_DYN, elf::EM_ARM].map(u16::to_le_bytes).as_flattened());
    file.extend(words(&[elf::EV_CURRENT.into(), 0, 0, sections_at, elf::EF_ARM_EABI_VER5]));
    let sizes = [HEADER_BYTES, 0, 0, SECTION_HEADER_BYTES, sections.len() as u16, STRINGS];
    file.extend(sizes.map(u16::to_le_bytes).as_flattened());
    [file, frames, symbols, strings.0, words(sections.as_flattened())].concat()
}

/// The call frame information, as in section 6.4 of DWARF 4.
fn debug_frame(loop_bytes: u32, text_bytes: u32) -> Vec<u8> {
    [
        // In common: version 1, the factors 2 and -4, a return address in r14, and a frame at r13.
        words(&[12, u32::MAX]),
        vec![1, 0, 2, 0x7C, 14, 0x0C, 13, 0],
        // In the loop r14 is undefined, which means that it has no caller.
        words(&[16, 0, 0, loop_bytes]),
        vec![0x07, 14, 0, 0],
        // The entry points need no more than what is in common.
        words(&[12, 0, loop_bytes, text_bytes - loop_bytes]),
    ]
    .concat()
}

/// Copies up to `count` bytes of `source` from `offset` on, and tells how many.
fn copy_part(source: &[u8], offset: u64, count: usize, buffer: &mut [u8]) -> usize {
    let rest = &source[offset.min(source.len() as u64) as usize..];
    let count = count.min(rest.len()).min(buffer.len());
    buffer[..count].copy_from_slice(&rest[..count]);
    count
}

impl Libraries for Debuggee {
    fn get_libraries(
        &self,
        offset: u64,
        count: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        let list = format!(
            "<library-list><library name='{PATH}'><section address='{START:#x}'/></library></library-list>"
        );
        Ok(copy_part(list.as_bytes(), offset, count, buffer))
    }
}

impl HostIo for Debuggee {
    fn support_open(&mut self) -> Option<HostIoOpenOps<'_, Self>> {
        Some(self)
    }

    fn support_pread(&mut self) -> Option<HostIoPreadOps<'_, Self>> {
        Some(self)
    }

    fn support_close(&mut self) -> Option<HostIoCloseOps<'_, Self>> {
        Some(self)
    }
}

impl HostIoOpen for Debuggee {
    fn open(
        &mut self,
        path: &[u8],
        _: HostIoOpenFlags,
        _: HostIoOpenMode,
    ) -> HostIoResult<u32, Self> {
        if path == PATH.as_bytes() { Ok(1) } else { Err(HostIoError::Errno(HostIoErrno::ENOENT)) }
    }
}

impl HostIoPread for Debuggee {
    fn pread(
        &mut self,
        _: u32,
        count: usize,
        offset: u64,
        buffer: &mut [u8],
    ) -> HostIoResult<usize, Self> {
        Ok(copy_part(&FILE, offset, count, buffer))
    }
}

impl HostIoClose for Debuggee {
    fn close(&mut self, _: u32) -> HostIoResult<(), Self> {
        Ok(())
    }
}
