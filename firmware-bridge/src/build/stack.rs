//! Bounds each callback's stack from the machine code.
//!
//! A function's frame is the sum of everything in it that lowers the stack pointer, and its depth
//! adds the deepest function that it may reach. Calls through a pointer go to the platform, which
//! is not counted, or to a function whose address the code takes.

use std::collections::BTreeMap;
use std::ops::Range;

use object::elf::{R_ARM_THM_JUMP19, R_ARM_THM_JUMP24, R_ARM_THM_PC22};
use object::{Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget, SymbolKind};
use sidetwin_platform::image::HEADER_BYTES;
use sidetwin_platform::layout::APP;

use super::Elf;
use super::thumb::{self, Effect};
use crate::callbacks;

const THUMB_BIT: u32 = 1;

struct Function {
    name: String,
    addresses: Range<u32>,
}

struct Program<'a> {
    image: &'a [u8],
    functions: Vec<Function>,
    /// Whether instructions, rather than literals or a jump table, begin at each address.
    is_code: BTreeMap<u32, bool>,
    pointed_to: Vec<u32>,
    /// By function; `None` while it is being measured.
    depths_bytes: BTreeMap<usize, Option<u32>>,
}

/// The depth of each callback of `image`, which `elf` describes, or why one has no bound.
pub fn measure(elf: &Elf<'_>, image: &[u8]) -> Result<Vec<(&'static str, u32)>, String> {
    let mut program = Program::new(elf, image);
    let depth = |entry: &callbacks::Entry| {
        Ok((entry.name, program.depth_bytes(entry.pointer(image) & !THUMB_BIT)?))
    };
    callbacks::TABLE.iter().map(depth).collect()
}

/// The depth of the deepest of the functions with these `names`, or why it has no bound.
pub fn deepest(elf: &Elf<'_>, image: &[u8], names: &[&str]) -> Result<u32, String> {
    let (mut program, mut deepest_bytes) = (Program::new(elf, image), 0);
    for name in names {
        let symbol = elf.symbol_by_name(name).ok_or_else(|| format!("{name} is missing"))?;
        deepest_bytes =
            deepest_bytes.max(program.depth_bytes(symbol.address() as u32 & !THUMB_BIT)?);
    }
    Ok(deepest_bytes)
}

impl<'a> Program<'a> {
    fn new(elf: &Elf<'_>, image: &'a [u8]) -> Self {
        let (mut functions, mut is_code) = (Vec::new(), BTreeMap::new());
        for symbol in elf.symbols() {
            let (name, address) = (symbol.name().unwrap_or_default(), symbol.address() as u32);
            if let Some(mapping) = name.get(..2).filter(|start| ["$t", "$d"].contains(start)) {
                *is_code.entry(address).or_default() |= mapping == "$t";
            } else if symbol.kind() == SymbolKind::Text {
                let start = address & !THUMB_BIT;
                let name = format!("{:#}", rustc_demangle::demangle(name));
                functions.push(Function {
                    name,
                    addresses: start..start.saturating_add(symbol.size() as u32),
                });
            }
        }
        Self {
            image,
            functions,
            is_code,
            pointed_to: pointed_to(elf),
            depths_bytes: BTreeMap::new(),
        }
    }

    fn depth_bytes(&mut self, address: u32) -> Result<u32, String> {
        let index =
            self.functions.iter().position(|function| function.addresses.contains(&address));
        let index =
            index.ok_or_else(|| format!("{address:#x} is called, but is in no function"))?;
        if let Some(known) = self.depths_bytes.get(&index) {
            return known.ok_or_else(|| format!("{} may call itself", self.functions[index].name));
        }
        self.depths_bytes.insert(index, None);
        let (frame_bytes, callees) = self.scan(&self.functions[index])?;
        let mut deepest_bytes = 0;
        for callee in callees {
            deepest_bytes = deepest_bytes.max(self.depth_bytes(callee)?);
        }
        let depth_bytes = frame_bytes.saturating_add(deepest_bytes);
        self.depths_bytes.insert(index, Some(depth_bytes));
        Ok(depth_bytes)
    }

    /// The size of its frame, and the addresses that it may call.
    fn scan(&self, function: &Function) -> Result<(u32, Vec<u32>), String> {
        let Function { name, addresses } = function;
        let (mut frame_bytes, mut callees) = (0_u32, Vec::new());
        let mut address = addresses.start;
        while address < addresses.end {
            if self.is_code.range(..=address).next_back().is_some_and(|(_, is_code)| !is_code) {
                address += 1;
                continue;
            }
            let code = self.image.get(address.wrapping_sub(APP.start) as usize..);
            let decoded = code.and_then(|code| thumb::decode(code, address));
            let (effect, size_bytes) =
                decoded.ok_or_else(|| format!("{name} is not in the image"))?;
            match effect {
                Effect::Grow(bytes) => frame_bytes = frame_bytes.saturating_add(bytes),
                Effect::GrowUnknown => return Err(format!("{name} computes its stack pointer")),
                Effect::Call(target) => callees.push(target),
                Effect::Jump(target) if !addresses.contains(&target) => callees.push(target),
                Effect::Indirect => callees.extend(&self.pointed_to),
                Effect::Jump(_) | Effect::Other => {}
            }
            address += size_bytes;
        }
        Ok((frame_bytes, callees))
    }
}

/// The functions that something other than a branch or the callback table refers to.
fn pointed_to(elf: &Elf<'_>) -> Vec<u32> {
    let branches = [R_ARM_THM_PC22, R_ARM_THM_JUMP24, R_ARM_THM_JUMP19];
    let after_head = u64::from(APP.start) + HEADER_BYTES as u64..APP.end.into();
    let references = elf.sections().flat_map(|section| section.relocations());
    let functions = references.filter_map(|(address, reference)| {
        let RelocationTarget::Symbol(index) = reference.target() else { return None };
        let symbol = elf.symbol_by_index(index).ok()?;
        let is_branch =
            branches.iter().any(|&r_type| reference.flags() == RelocationFlags::Elf { r_type });
        (after_head.contains(&address) && !is_branch && symbol.kind() == SymbolKind::Text)
            .then(|| symbol.address() as u32 & !THUMB_BIT)
    });
    functions.collect()
}
