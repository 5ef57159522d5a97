//! Gives every piece an address.

use std::collections::BTreeMap;
use std::ops::Range;

use sidetwin_platform::layout::{APP, APP_RAM};
use sidetwin_scenarios::InputError;

use super::library::Needs;
use super::matching::Matcher;
use super::piece::{Label, Piece, Region, WORD_BYTES};
use super::taken::Taken;
use super::{Base, Program, Summary, merging, size_warnings};
use crate::build::MAX_IMAGE_BYTES;

/// Pieces by their indexes, each with its addresses.
type Places = BTreeMap<usize, Range<u32>>;

pub struct Plan<'a> {
    pub(super) base: &'a Base,
    pub(super) program: Program,
    pub(super) needs: Needs,
    pub(super) ram_order: [Region; 2],
    kept: Places,
    moved: Places,
    warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(base: &'a Base, mut program: Program) -> Result<Self, InputError> {
        revive_unused(base, &mut program);
        merging::predict(base, &mut program.pieces);
        let needs = Needs::of(base, &program.pieces)?;
        let pieces = &program.pieces;
        let live = pieces.iter().filter(|piece| piece.is_live);
        let total_bytes: u64 =
            live.map(|piece| u64::from(piece.size_bytes + piece.alignment)).sum();
        if total_bytes > (APP.end - APP.start).into() {
            let cause = format!("they hold about {total_bytes} B, more than the app's partition");
            return Err(InputError::new("the objects", cause));
        }

        let (mut matcher, mut taken) = (Matcher::new(base, pieces), Taken::default());
        let head = APP.start..APP.start + pieces[program.head].size_bytes;
        matcher.keep(program.head, head, &mut taken);
        let block = needs.block.clone().filter(|block| taken.take(block));
        matcher.settle(Region::Flash, &mut taken);
        let mut moved = place_flash(base, pieces, &mut matcher, taken);

        let is_data_first = !base.data.is_empty() && base.data.start < base.bss.start;
        let ram_order =
            if is_data_first { [Region::Data, Region::Bss] } else { [Region::Bss, Region::Data] };
        let mut warnings = Vec::from_iter(shared_sections(&program));
        let mut variables = place_variables(pieces, ram_order, Some(&mut matcher));
        let mut kept = matcher.kept;
        let in_ram = |index: &usize| pieces[*index].region != Region::Flash;
        let ends = kept.iter().chain(&variables).filter(|(index, _)| in_ram(index));
        if ends.map(|(_, range)| range.end).max() > Some(APP_RAM.end) {
            warnings.push("RAM has no room for holes, so the variables are laid out afresh".into());
            kept.retain(|index, _| !in_ram(index));
            variables = place_variables(pieces, ram_order, None);
        }
        moved.extend(variables);
        let needs = Needs { block, ..needs };
        Ok(Self { base, program, needs, ram_order, kept, moved, warnings })
    }

    /// The pieces of `region` with their addresses, from the lowest.
    pub(super) fn placed(&self, region: Region) -> Vec<(Range<u32>, &Piece)> {
        let all = self.kept.iter().chain(&self.moved);
        let mut placed: Vec<_> = all
            .map(|(&index, range)| (range.clone(), &self.program.pieces[index]))
            .filter(|(_, piece)| piece.region == region)
            .collect();
        placed.sort_by_key(|(range, _)| range.start);
        placed
    }

    pub fn summary(&self) -> Summary {
        let pieces = self.placed(Region::Flash).into_iter();
        let block = self.needs.block.clone().map(|block| (block, 1));
        let mut flash: Vec<_> =
            pieces.map(|(at, piece)| (at, piece.alignment)).chain(block).collect();
        flash.sort_by_key(|(range, _)| range.start);
        let (mut end, mut hole_bytes) = (APP.start, 0);
        for (range, alignment) in flash {
            hole_bytes += range.start.saturating_sub(end.next_multiple_of(alignment));
            end = range.end;
        }
        let data = self.placed(Region::Data);
        let data_bytes = data.first().zip(data.last()).map_or(0, |(a, b)| b.0.end - a.0.start);
        let image_bytes = end.next_multiple_of(WORD_BYTES) - APP.start + data_bytes;

        let pieces = &self.program.pieces;
        let mut warnings = self.warnings.clone();
        if self.kept.len() <= self.moved.len() {
            warnings.push(format!(
                "most of the app is not in {}. Is that an older build of this app?",
                self.base.name
            ));
        }
        warnings.extend(size_warnings(image_bytes, hole_bytes));
        let moved = self.moved.keys().map(|&index| pieces[index].name()).collect();
        Summary { kept: self.kept.len(), moved, image_bytes, hole_bytes, warnings }
    }
}

/// Keeps what nothing refers to, where the old link did so too: a section that its script named,
/// or everything, if the old build has every unused function and so had no `--gc-sections`.
fn revive_unused(base: &Base, program: &mut Program) {
    let was_in_flash =
        |label: &Label| base.namesakes(&label.stem).iter().any(|old| APP.contains(&old.offset));
    let pieces = &program.pieces;
    let unused = pieces.iter().filter(|piece| !piece.is_live).flat_map(|piece| &piece.labels);
    let mut functions = unused.filter(|label| label.is_function).peekable();
    let keeps_all = functions.peek().is_some() && functions.all(was_in_flash);
    let roots = (0..pieces.len()).filter(|&index| {
        keeps_all || (pieces[index].has_own_name() && pieces[index].labels.iter().any(was_in_flash))
    });
    program.mark_live(roots.collect());
}

/// A warning if functions share a section, since they can only move together.
fn shared_sections(program: &Program) -> Option<String> {
    let piece = program.pieces.iter().find(|piece| {
        let mut functions = piece.labels.iter().filter(|label| label.is_function);
        let first = functions.next().map(|label| label.offset);
        piece.is_live && piece.inputs[0].1 == ".text" && functions.any(|f| Some(f.offset) != first)
    })?;
    Some(format!(
        "the functions of {} can only move together. Compile with -ffunction-sections \
         -fdata-sections",
        program.paths[piece.inputs[0].0]
    ))
}

/// Places what `matcher` did not keep. What was vacated just now keeps its old bytes, and what did
/// not change stays, unless the image would then be too large for a delta.
fn place_flash(
    base: &Base,
    pieces: &[Piece],
    matcher: &mut Matcher<'_>,
    mut taken: Taken,
) -> Places {
    let end = taken.end().unwrap_or(APP.start);
    let mut spared = taken.clone();
    for label in base.labels_in(Region::Flash) {
        spared.cover(label.offset..label.end().min(end));
    }
    let limit = APP.start + MAX_IMAGE_BYTES;
    // An image that was too large already gains nothing from being packed tighter.
    let was_too_large = base.range(Region::Flash).end > limit;
    for mut space in [spared, taken.clone()] {
        let moved = place_rest(pieces, Region::Flash, &matcher.kept, &mut space);
        if was_too_large || space.end() <= Some(limit) {
            return moved;
        }
    }
    matcher.displace(&mut taken);
    place_rest(pieces, Region::Flash, &matcher.kept, &mut taken)
}

/// Lays out both kinds of variables, and gives those that `matcher` did not keep.
fn place_variables(
    pieces: &[Piece],
    order: [Region; 2],
    mut matcher: Option<&mut Matcher<'_>>,
) -> Places {
    let (mut moved, mut start, none) = (Places::new(), APP_RAM.start, Places::new());
    for region in order {
        let mut taken = Taken::default();
        taken.take(&(0..start));
        if let Some(matcher) = &mut matcher {
            matcher.settle(region, &mut taken);
        }
        let kept = matcher.as_ref().map_or(&none, |matcher| &matcher.kept);
        moved.extend(place_rest(pieces, region, kept, &mut taken));
        start = taken.end().unwrap_or(start);
    }
    moved
}

/// Puts each piece of `region` that is not `kept` into the smallest gap that holds it, or at the end.
fn place_rest(pieces: &[Piece], region: Region, kept: &Places, taken: &mut Taken) -> Places {
    let start = if region == Region::Flash { APP.start } else { APP_RAM.start };
    let mut places = Places::new();
    for (index, piece) in pieces.iter().enumerate() {
        if !piece.is_live || piece.region != region || kept.contains_key(&index) {
            continue;
        }
        let from = |address: u32| {
            let address = address.next_multiple_of(piece.alignment);
            address..address + piece.size_bytes
        };
        let end = taken.end().unwrap_or(start);
        let gaps = taken.gaps(start..end).into_iter();
        let gap = gaps.filter(|gap| from(gap.start).end <= gap.end).min_by_key(|gap| gap.len());
        let range = from(gap.map_or(end, |gap| gap.start));
        taken.take(&range);
        places.insert(index, range);
    }
    places
}
