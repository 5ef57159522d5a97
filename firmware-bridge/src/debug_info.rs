//! Source lines and backtraces, from an ELF file's DWARF.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use addr2line::Context;
use addr2line::gimli::{
    self, BaseAddresses, CfaRule, DebugFrame, EndianSlice, Register, RegisterRule, UnwindContext,
    UnwindSection,
};
use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection};
use sidetwin_platform::layout::APP;

type Elf<'a> = ElfFile32<'a, LittleEndian>;
type Bytes<'a> = EndianSlice<'a, gimli::LittleEndian>;

const SP: usize = 13;
const LR: usize = 14;
const PC: usize = 15;
/// Endless recursion has thousands of callers, all alike.
const MAX_CALLERS: usize = 12;

/// The debug information of one ELF file.
#[derive(Clone)]
pub struct DebugInfo {
    /// The file is parsed when needed, since a parsed form cannot be shared between threads.
    file: Arc<[u8]>,
    /// Where the file's code may lie. A backtrace ends at a caller outside it.
    code: Range<u32>,
}

/// One function of a backtrace, inlined or not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The function's name.
    pub function: Option<String>,
    /// The source file, relative to the folder that it was compiled in, and the line.
    pub location: Option<(String, u32)>,
}

impl fmt::Debug for DebugInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DebugInfo").finish_non_exhaustive()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.function.as_deref().unwrap_or("?"))?;
        match &self.location {
            Some((file, 0)) => write!(f, " ({file})"),
            Some((file, line)) => write!(f, " ({file}:{line})"),
            None => Ok(()),
        }
    }
}

fn section<'a>(elf: &Elf<'a>, name: &str) -> Bytes<'a> {
    let data = elf.section_by_name(name).and_then(|section| section.data().ok());
    EndianSlice::new(data.unwrap_or_default(), gimli::LittleEndian)
}

fn context<'a>(elf: &Elf<'a>) -> gimli::Result<Context<Bytes<'a>>> {
    Context::from_dwarf(gimli::Dwarf::load(|id| gimli::Result::Ok(section(elf, id.name())))?)
}

impl DebugInfo {
    /// The debug information of `file`, if that is an ELF file with line numbers.
    pub(crate) fn of(file: &[u8]) -> Option<Self> {
        let elf = Elf::parse(file).ok()?;
        (!section(&elf, ".debug_line").is_empty()).then(|| Self { file: file.into(), code: APP })
    }

    /// The same, for a file whose code is not in the app partition.
    pub(crate) fn with_code_at(self, code: Range<u32>) -> Self {
        Self { code, ..self }
    }

    /// Each stretch of the code at `addresses` that has a source line, with its file and line.
    pub(crate) fn lines(&self, addresses: Range<u32>) -> Vec<(Range<u32>, String, u32)> {
        let Ok(elf) = Elf::parse(&*self.file) else { return Vec::new() };
        let Ok(context) = context(&elf) else { return Vec::new() };
        let found = context.find_location_range(addresses.start.into(), addresses.end.into());
        let stretches = found.into_iter().flatten().filter_map(|(start, size_bytes, place)| {
            let end = start.saturating_add(size_bytes).min(addresses.end.into());
            let line = place.line.filter(|&line| line > 0 && start >= addresses.start.into())?;
            Some((start as u32..end as u32, place.file?.replace("/./", "/"), line))
        });
        stretches.collect()
    }

    /// The function that the processor is in, and then its callers. `registers` are r0 to r15, and
    /// `read_word` reads the stack. Damaged information or a damaged stack ends the list early.
    pub fn backtrace(
        &self,
        mut registers: [u32; 16],
        read_word: impl Fn(u32) -> Option<u32>,
    ) -> Vec<Frame> {
        let mut frames = Vec::new();
        let Ok(elf) = Elf::parse(&*self.file) else { return frames };
        let Ok(context) = context(&elf) else { return frames };
        let mut unwind_tables = DebugFrame::from(section(&elf, ".debug_frame"));
        unwind_tables.set_address_size(4);
        for _ in 0..=MAX_CALLERS {
            if !self.code.contains(&registers[PC]) {
                break;
            }
            frames.extend(frames_at(&context, registers[PC]).unwrap_or_default());
            match caller(&unwind_tables, &registers, &read_word) {
                Some(theirs) if theirs != registers => registers = theirs,
                _ => break,
            }
        }
        frames
    }
}

/// The function at `address`, and those that it is inlined into.
fn frames_at(context: &Context<Bytes<'_>>, address: u32) -> gimli::Result<Vec<Frame>> {
    let unit = context.find_dwarf_and_unit(address.into()).skip_all_loads();
    let folder = unit.and_then(|unit| unit.comp_dir).map(|folder| folder.to_string_lossy());
    let relative = |file: &str| {
        let inside = folder.as_deref().and_then(|folder| file.strip_prefix(folder));
        let file = inside.and_then(|rest| rest.strip_prefix(['/', '\\'])).unwrap_or(file);
        file.trim_start_matches("./").to_owned()
    };
    let (mut found, mut frames) = (context.find_frames(address.into()).skip_all_loads()?, vec![]);
    while let Some(frame) = found.next()? {
        frames.push(Frame {
            function: frame.function.and_then(|name| Some(name.demangle().ok()?.into_owned())),
            location: frame
                .location
                .and_then(|place| Some((relative(place.file?), place.line.unwrap_or(0)))),
        });
    }
    Ok(frames)
}

/// The registers of the caller, with the program counter inside its call instruction.
fn caller(
    tables: &DebugFrame<Bytes<'_>>,
    registers: &[u32; 16],
    read_word: impl Fn(u32) -> Option<u32>,
) -> Option<[u32; 16]> {
    let (bases, mut scratch) = (BaseAddresses::default(), UnwindContext::new());
    let address = registers[PC].into();
    let row = tables
        .unwind_info_for_address(&bases, &mut scratch, address, DebugFrame::cie_from_offset)
        .ok()?;
    let CfaRule::RegisterAndOffset { register, offset } = *row.cfa() else { return None };
    let frame_top = registers.get(usize::from(register.0))?.wrapping_add(offset as u32);
    let mut theirs = *registers;
    for (Register(number), rule) in row.registers() {
        if let (Some(value), RegisterRule::Offset(offset)) =
            (theirs.get_mut(usize::from(*number)), rule)
        {
            *value = read_word(frame_top.wrapping_add(*offset as u32))?;
        }
    }
    theirs[SP] = frame_top;
    theirs[PC] = (theirs[LR] & !1).wrapping_sub(2);
    Some(theirs)
}
