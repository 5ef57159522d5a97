//! Writes a plan as a linker script, in the words that GNU ld and lld share.

use std::ops::Range;

use sidetwin_platform::layout::{APP, APP_RAM};

use super::piece::{Piece, Region, WORD_BYTES};
use super::{Plan, library};

const INDENT: &str = "\n        ";
const WORDS_PER_LINE: usize = 5;

/// A whole script, in place of the SDK's `app.ld`.
pub fn c_script(plan: &Plan<'_>) -> String {
    let head = plan.program.pieces[plan.program.head].labels.first();
    let entry = head.filter(|label| label.file.is_none() && pattern(&label.name) == label.name);
    // Code that copies or clears the sections by their bounds goes a word at a time.
    let align = if plan.needs.symbols.is_empty() { "" } else { " . = ALIGN(4);" };
    let ram = plan.ram_order.map(|region| {
        let (opening, rest, place) = match region {
            Region::Data => (".data", "*(.data .data.*)", "RAM AT > FLASH"),
            _ => (".bss (NOLOAD)", "*(.bss .bss.*) *(COMMON)", "RAM"),
        };
        let pieces = variables(plan, region);
        format!("    {opening} : {{{INDENT}{pieces}{INDENT}{rest}{align}\n    }} > {place}\n")
    });
    let symbols = plan.needs.symbols.iter();
    format!(
        "/* Written by `sidetwin firmware layout`. Write it again whenever an object changes.
   It keeps the layout of the image with the SHA-256 {sha256}. */
{entry}
MEMORY {{
    FLASH (rx) : ORIGIN = {flash_start:#x}, LENGTH = {flash_bytes}
    RAM (rw) : ORIGIN = {ram_start:#x}, LENGTH = {ram_bytes}
}}

SECTIONS {{
    .text : {{
        {flash}
        *(.text .text.*)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    {closing}

{ram}
    /DISCARD/ : {{ *(.ARM.exidx*) *(.ARM.extab*) *(.eh_frame) }}
}}
{symbols}",
        sha256 = plan.base.image.sha256(),
        entry = entry.map(|label| format!("ENTRY({})\n", label.name)).unwrap_or_default(),
        flash_start = APP.start,
        flash_bytes = APP.len(),
        ram_start = APP_RAM.start,
        ram_bytes = APP_RAM.len(),
        flash = flash(plan),
        closing = closing(plan),
        ram = ram.join("\n"),
        symbols = String::from_iter(symbols.map(|(name, to)| format!("PROVIDE({name} = {to});\n"))),
    )
}

/// The Rust app's `link.x` with the plan in it, unless it lacks the lines that mark the places.
pub fn rust_script(plan: &Plan<'_>, script: &str) -> Option<String> {
    const HEAD: &str = "KEEP(*(.head))";
    const BSS: &str = "*(.bss ";
    let bss = format!("{}{INDENT}{BSS}", variables(plan, Region::Bss));
    (script.contains(HEAD) && script.contains(BSS))
        .then(|| script.replacen(BSS, &bss, 1).replacen(HEAD, &flash(plan), 1))
}

/// A pattern that matches `name`. The linkers do not agree on how to quote a special character.
pub fn pattern(name: &str) -> String {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.$/-".contains(byte);
    name.bytes().map(|byte| if is_plain(&byte) { char::from(byte) } else { '?' }).collect()
}

/// Never going back, the script still links if something is larger than the plan expects.
fn advance_to(address: u32) -> String {
    format!(". = MAX(ABSOLUTE(.), ABSOLUTE({address:#x}));")
}

/// Ends an output section in flash, and gives it the padding that the old build has.
fn closing(plan: &Plan<'_>) -> String {
    let padding = plan.needs.block.clone().and_then(|block| library::padding(plan.base, block));
    format!("}} > FLASH ={:#010x}", u32::from_le_bytes([padding.unwrap_or(0xFF); 4]))
}

fn variables(plan: &Plan<'_>, region: Region) -> String {
    let lines = plan.placed(region).into_iter();
    let lines =
        lines.map(|(at, piece)| format!("{} {}", advance_to(at.start), inputs(plan, piece)));
    lines.collect::<Vec<_>>().join(INDENT)
}

fn flash(plan: &Plan<'_>) -> String {
    let libraries = format!("{} = .; *.a:*(.text .text.*) {} = .;", library::START, library::END);
    let pieces = plan.placed(Region::Flash).into_iter().map(|(range, piece)| (range, Some(piece)));
    let mut items: Vec<_> = pieces.chain(plan.needs.block.clone().map(|at| (at, None))).collect();
    items.sort_by_key(|(range, _)| range.start);

    let closing = closing(plan);
    let (mut lines, mut end) = (Vec::new(), APP.start);
    let (mut section_start, mut section_has_entries) = (APP.start, false);
    for (range, piece) in items {
        lines.extend(old_bytes(plan, end..range.start));
        let advance = advance_to(range.start);
        end = range.end;
        let Some(piece) = piece else {
            lines.push(format!("{advance} {libraries}"));
            continue;
        };
        // lld pools the entries of one output section, which must begin as aligned as its contents.
        let has_entries = plan.base.is_from_lld && piece.entries.is_some();
        let is_new_section =
            (has_entries && section_has_entries) || !section_start.is_multiple_of(piece.alignment);
        let mut inputs = inputs(plan, piece);
        if range.start == APP.start || piece.has_own_name() {
            inputs = format!("KEEP({inputs})");
        }
        if range.start == APP.start {
            lines.push(inputs);
        } else if is_new_section {
            (section_start, section_has_entries) = (range.start, false);
            let opening = format!(".text.{section_start:x} : {{");
            lines.push(format!("{advance}\n    {closing}\n    {opening}{INDENT}{inputs}"));
        } else {
            lines.push(format!("{advance} {inputs}"));
        }
        section_has_entries |= has_entries;
    }
    let word_end = end.next_multiple_of(WORD_BYTES);
    lines.extend(old_bytes(plan, end..word_end));
    // What follows is not known here, so it gets a section whose start may be aligned for it.
    if section_start != APP.start || section_has_entries {
        let advance = advance_to(word_end);
        lines.push(format!("{advance}\n    {closing}\n    .text.rest : {{"));
    }
    if plan.needs.has_library && plan.needs.block.is_none() {
        lines.push(libraries);
    }
    lines.join(INDENT)
}

/// The lines that fill `hole` with what the old image has there.
fn old_bytes(plan: &Plan<'_>, hole: Range<u32>) -> Vec<String> {
    let old = plan.base.bytes_from(hole.start);
    let old = &old[..hole.len().min(old.len())];
    if old.is_empty() {
        return Vec::new();
    }
    let (words, bytes) = old.as_chunks();
    let words = words.iter().map(|word| format!("LONG({:#010x})", u32::from_le_bytes(*word)));
    let bytes = bytes.iter().map(|byte| format!("BYTE({byte:#04x})"));
    let all: Vec<_> = [advance_to(hole.start)].into_iter().chain(words).chain(bytes).collect();
    all.chunks(WORDS_PER_LINE).map(|line| line.join(" ")).collect()
}

fn inputs(plan: &Plan<'_>, piece: &Piece) -> String {
    let inputs = piece.inputs.iter().map(|(object, section)| {
        format!("{}({})", file_pattern(&plan.program.paths, *object), pattern(section))
    });
    inputs.collect::<Vec<_>>().join(" ")
}

/// The shortest end of an object's path that no other has, so that the link may run in any folder.
fn file_pattern(paths: &[String], index: usize) -> String {
    let path = &paths[index];
    let starts = path.rmatch_indices(['/', '\\']).flat_map(|(at, _)| [at + 1, at]).chain([0]);
    let mut ends = starts.map(|start| &path[start..]);
    match ends.find(|end| paths.iter().filter(|other| other.ends_with(end)).count() == 1) {
        Some(end) => format!("*{}", pattern(end)),
        None => pattern(path),
    }
}
