//! What the objects need from outside: the code of libraries, and symbols of the old linker script.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use sidetwin_platform::layout::{APP, APP_RAM};
use sidetwin_scenarios::InputError;

use super::Base;
use super::piece::{Label, Piece, Region, stem};

/// The symbols with which a script marks the libraries' code for the next layout.
pub const START: &str = "__layout_library_start";
pub const END: &str = "__layout_library_end";

#[derive(Default)]
pub struct Needs {
    /// Whether any library is needed.
    pub has_library: bool,
    /// Where the libraries' code was, if all that is needed now was in one block.
    pub block: Option<Range<u32>>,
    /// Symbols for the script to define, each with its expression.
    pub symbols: Vec<(String, String)>,
}

impl Needs {
    pub fn of(base: &Base, pieces: &[Piece]) -> Result<Self, InputError> {
        let live = pieces.iter().filter(|piece| piece.is_live);
        let mut needs = Self::default();
        let mut functions = Vec::new();
        for name in live.flat_map(|piece| &piece.externals).collect::<BTreeSet<_>>() {
            match (base.markers.get(name), base.namesakes(&stem(name)).first()) {
                (Some(&value), _) => needs.symbols.push((name.clone(), define(base, name, value)?)),
                (None, Some(label)) if !label.is_function => {}
                (None, label) => functions.push(label),
            }
        }
        needs.has_library = !functions.is_empty();
        let known: Option<Vec<&Label>> = functions.into_iter().collect();
        needs.block = known.and_then(|functions| block(base, pieces, &functions));
        Ok(needs)
    }
}

/// The run of functions in `base` that has all of `needed` and none of the objects' own.
fn block(base: &Base, pieces: &[Piece], needed: &[&Label]) -> Option<Range<u32>> {
    let first = needed.iter().map(|label| label.offset).min()?;
    let marked = base.markers.get(START).zip(base.markers.get(END));
    let block = marked.map(|(&start, &end)| start..end).or_else(|| {
        let own: BTreeSet<_> = pieces.iter().flat_map(|p| &p.labels).map(|l| &l.stem).collect();
        let mut labels: Vec<&Label> = base.labels_in(Region::Flash).collect();
        labels.sort_by_key(|label| label.offset);
        let (before, after) = labels.split_at(labels.partition_point(|label| label.offset < first));
        let run = after.iter().take_while(|label| label.is_function && !own.contains(&label.stem));
        Some(before.last()?.end().min(first)..run.map(|label| label.end()).max()?)
    })?;
    let is_whole = needed.iter().all(|label| block.contains(&label.offset));
    (is_whole && APP.start < block.start && block.end <= APP.end).then_some(block)
}

/// The commonest byte between the functions of `block`, if there are any between them.
pub fn padding(base: &Base, block: Range<u32>) -> Option<u8> {
    let mut counts = BTreeMap::<u8, usize>::new();
    for gap in base.named_flash().gaps(block) {
        for &byte in base.bytes_from(gap.start).iter().take(gap.len()) {
            *counts.entry(byte).or_default() += 1;
        }
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(byte, _)| byte)
}

/// The expression for a symbol that the old script gave this value.
fn define(base: &Base, name: &str, value: u32) -> Result<String, InputError> {
    let words = name.to_ascii_lowercase();
    let (section, range) =
        if words.contains("bss") { (".bss", &base.bss) } else { (".data", &base.data) };
    let is_bound = words.contains("bss") || words.contains("data");
    let in_ram = (APP_RAM.start..=APP_RAM.end).contains(&value);
    let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let expression = if !in_ram && !APP.contains(&value) {
        Some(format!("{value:#x}"))
    } else if !is_bound {
        None
    } else if !in_ram {
        (section == ".data").then(|| "LOADADDR(.data)".to_owned())
    } else if range.is_empty() {
        // Both bounds of an empty section have one value, so only the name tells them apart.
        let is_end = words.contains("end") || words.trim_start_matches('_').starts_with('e');
        Some(if is_end { end_of(section) } else { format!("ADDR({section})") })
    } else if value == range.start {
        Some(format!("ADDR({section})"))
    } else {
        (value == range.end).then(|| end_of(section))
    };
    expression.filter(|_| is_plain).ok_or_else(|| {
        let help = "A kept layout can define only fixed addresses outside the app, and the bounds \
                    of .data and .bss.";
        InputError::new(&base.name, format!("the objects need `{name}` from its linker script"))
            .with_help(help.to_owned())
    })
}

fn end_of(section: &str) -> String {
    format!("ADDR({section}) + SIZEOF({section})")
}
