//! Which lines of an image have run.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use sidetwin_platform::layout::APP;

use crate::{DebugInfo, ImageFile, Symbol};

/// Counts how often each instruction of an image runs, on any number of boards and threads.
pub struct Coverage {
    /// The address of the code.
    start: u32,
    /// By halfword.
    counts: Box<[AtomicU64]>,
    is_paused: AtomicBool,
    /// Without this, a count tells only whether an instruction has run. Replays may then go
    /// uncounted, since each follows a way that the processor has taken before.
    pub(crate) is_exact: bool,
    symbols: Vec<Symbol>,
    debug_info: Option<DebugInfo>,
}

/// The counts by source line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LineCoverage {
    /// The text of a tracefile, which `genhtml` and CI services read.
    pub lcov: String,
    /// How many lines have code.
    pub lines: usize,
    /// How many of them have run.
    pub lines_hit: usize,
    /// The files that are left out because they are not on this computer, such as a C library's.
    pub missing_files: Vec<String>,
}

#[derive(Default)]
struct SourceFile<'a> {
    /// How often each line has run.
    lines: BTreeMap<u32, u64>,
    /// Each function's first line, and how often it was called.
    functions: BTreeMap<&'a str, (u32, u64)>,
}

impl Coverage {
    /// No counts yet. `None` if `file` has no line numbers.
    pub fn of(file: &ImageFile) -> Option<Self> {
        let debug_info = Some(file.debug_info.clone()?);
        Some(Self { debug_info, is_exact: true, ..Self::of_reach(file) })
    }

    /// Tells only which instructions have run, and costs far less than counting them.
    pub(crate) fn of_reach(file: &ImageFile) -> Self {
        let code = APP.start..APP.start + file.image.bytes.len() as u32;
        Self { is_exact: false, ..Self::of_code(code, file.image.symbols.clone(), None) }
    }

    pub(crate) fn of_code(
        code: Range<u32>,
        symbols: Vec<Symbol>,
        debug_info: Option<DebugInfo>,
    ) -> Self {
        Self {
            start: code.start,
            counts: (0..code.len().div_ceil(2)).map(|_| AtomicU64::new(0)).collect(),
            is_paused: AtomicBool::new(false),
            is_exact: true,
            symbols,
            debug_info,
        }
    }

    /// Apps that boot while it is paused are not counted. That keeps out the runs which repeat
    /// one in order to explain it.
    pub fn set_paused(&self, is_paused: bool) {
        self.is_paused.store(is_paused, Relaxed);
    }

    /// The counters for an app that boots now. Empty if it is not to be counted.
    pub(crate) fn new_counts(&self) -> Vec<u64> {
        vec![0; if self.is_paused.load(Relaxed) { 0 } else { self.counts.len() }]
    }

    pub(crate) fn add(&self, counts: &[u64]) {
        for (total, &count) in self.counts.iter().zip(counts).filter(|(_, count)| **count > 0) {
            total.fetch_add(count, Relaxed);
        }
    }

    pub(crate) fn clear(&self) {
        for count in &self.counts {
            count.store(0, Relaxed);
        }
    }

    /// Whether any instruction at these addresses has run.
    pub(crate) fn has_run(&self, addresses: &Range<u32>) -> bool {
        addresses.clone().step_by(2).take(self.counts.len()).any(|at| self.count_at(at) > 0)
    }

    fn count_at(&self, address: u32) -> u64 {
        let count = self.counts.get(address.wrapping_sub(self.start) as usize / 2);
        count.map_or(0, |count| count.load(Relaxed))
    }

    /// The counts so far. A line counts as often as its most frequent instruction has run.
    pub fn by_line(&self) -> LineCoverage {
        let mut files: BTreeMap<String, SourceFile<'_>> = BTreeMap::new();
        let code = self.start..self.start + 2 * self.counts.len() as u32;
        let lines = self.debug_info.as_ref().map(|debug_info| debug_info.lines(code));
        for (addresses, path, line) in lines.unwrap_or_default() {
            let file = files.entry(path).or_default();
            for symbol in &self.symbols {
                if symbol.addresses.start == addresses.start && !symbol.addresses.is_empty() {
                    file.functions.insert(&symbol.name, (line, self.count_at(addresses.start)));
                }
            }
            let most = addresses.step_by(2).map(|address| self.count_at(address)).max();
            let count = file.lines.entry(line).or_default();
            *count = most.unwrap_or(0).max(*count);
        }
        // `genhtml` stops at a missing file. If all are missing, the report is made elsewhere.
        let has_sources = files.keys().any(|path| Path::new(path).is_file());
        let mut result = LineCoverage::default();
        for (path, file) in files {
            if path.contains('\n') || (has_sources && !Path::new(&path).is_file()) {
                result.missing_files.push(path);
            } else {
                result.add_file(&path, &file);
            }
        }
        result
    }
}

impl LineCoverage {
    /// Adds the coverage of another program.
    pub fn append(&mut self, other: Self) {
        self.lcov += &other.lcov;
        self.lines += other.lines;
        self.lines_hit += other.lines_hit;
        self.missing_files.extend(other.missing_files);
    }

    fn add_file(&mut self, path: &str, SourceFile { lines, functions }: &SourceFile<'_>) {
        let text = &mut self.lcov;
        writeln!(text, "TN:\nSF:{path}").ok();
        for (name, (line, calls)) in functions {
            // A comma would end the name, and Rust's generic names have some.
            let name = name.replace([',', '\n'], ";");
            writeln!(text, "FN:{line},{name}\nFNDA:{calls},{name}").ok();
        }
        let called = functions.values().filter(|(_, calls)| *calls > 0).count();
        writeln!(text, "FNF:{}\nFNH:{called}", functions.len()).ok();
        for (line, count) in lines {
            writeln!(text, "DA:{line},{count}").ok();
        }
        let hit = lines.values().filter(|&&count| count > 0).count();
        writeln!(text, "LF:{}\nLH:{hit}\nend_of_record", lines.len()).ok();
        self.lines += lines.len();
        self.lines_hit += hit;
    }
}
