//! Which functions of an image a run reaches.

use std::sync::{Arc, Mutex, PoisonError};

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSymbol, SymbolKind};
use sidetwin_device_model::board::Loader;
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::Tracer;

use crate::emulator::Emulator;
use crate::{Coverage, ImageFile, Symbol};

/// Tells an exploration which functions of an image each job has run.
pub struct FunctionTracer {
    file: ImageFile,
    /// Sorted by name.
    functions: Vec<Symbol>,
    /// Each job counts on an emulator of its own. They are kept, since they hold decoded code.
    spare: Mutex<Vec<(Arc<Emulator>, Arc<Coverage>)>>,
}

/// Where each function of an ELF `file` begins. A [`Symbol`] may be a variable too.
pub(crate) fn function_starts(file: &[u8]) -> Vec<u32> {
    let Ok(elf) = ElfFile32::<LittleEndian>::parse(file) else { return Vec::new() };
    let functions = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
    functions.map(|symbol| symbol.address() as u32 & !1).collect()
}

impl FunctionTracer {
    /// `None` if `file` names no functions.
    pub fn of(file: ImageFile) -> Option<Self> {
        let code = APP.start..APP.start + file.image.bytes.len() as u32;
        let mut functions = file.image.symbols.clone();
        functions.retain(|Symbol { addresses, .. }| {
            !addresses.is_empty()
                && code.contains(&addresses.start)
                && file.function_starts.contains(&addresses.start)
        });
        functions.sort_by(|one, other| one.name.cmp(&other.name));
        (!functions.is_empty()).then(|| Self { file, functions, spare: Mutex::default() })
    }
}

impl Tracer for FunctionTracer {
    fn functions(&self) -> Vec<String> {
        self.functions.iter().map(|function| function.name.clone()).collect()
    }

    fn trace(&self, run: &mut dyn FnMut(Arc<dyn Loader>)) -> Vec<bool> {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = spare().pop();
        let (emulator, coverage) = kept.unwrap_or_else(|| {
            let coverage = Arc::new(Coverage::of_reach(&self.file));
            (Arc::new(Emulator::for_file(&self.file).with_coverage(coverage.clone())), coverage)
        });
        run(emulator.clone());
        let has_run = self.functions.iter().map(|function| coverage.has_run(&function.addresses));
        let has_run = has_run.collect();
        coverage.clear();
        spare().push((emulator, coverage));
        has_run
    }
}
