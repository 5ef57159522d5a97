//! Runs an update engine that was built with the SDK's `ota` folder.

mod engine;
mod memory;
mod services;
mod thread;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use object::elf::EM_ARM;
use object::read::elf::{ElfFile32, FileHeader};
use object::{LittleEndian, Object, ObjectSegment};
use sidetwin_cortex_m::Code;
use sidetwin_device_model::board::{EngineLoader, OtaEngine};
use sidetwin_scenarios::{InputError, read_limited, sidecharge};

use super::Names;
use crate::image::{MAX_FILE_BYTES, symbols};
use crate::{Coverage, DebugInfo};
use engine::EmulatedEngine;
use memory::{CODE, RAM};

/// "OTAE", the first word of the table in `sdk/ota/glue.c`.
const MAGIC: u32 = 0x4541_544F;
const TABLE_VERSION: u32 = 1;
const BUILD_HELP: &str = "`sidetwin firmware sdk DIR` writes DIR/ota. Put the engine's source in \
                          DIR/ota/src, and run `make -C DIR/ota`.";

/// The modules that scenarios have named, by their canonical path.
static MODULES: Mutex<BTreeMap<PathBuf, OtaModule>> = Mutex::new(BTreeMap::new());

/// An update engine as an Arm module, ready to run on any number of boards and threads.
#[derive(Clone)]
pub struct OtaModule {
    program: Arc<Program>,
    coverage: Option<Arc<Coverage>>,
}

struct Program {
    code: Code,
    /// The variables as they are at each boot.
    ram: Vec<u8>,
    table: Table,
    names: Names,
}

/// Pointers to the functions that the platform calls.
struct Table {
    boot: u32,
    process_msg: u32,
    get_phase: u32,
    send_status: u32,
}

impl OtaModule {
    /// Lets scenarios name a module in their field `ota_engine`. Each file is read only once.
    pub fn register() {
        sidecharge::set_engine_reader(|path| Ok(Arc::new(Self::shared(path)?)));
    }

    /// Reads the contents of the ELF file `name`.
    pub fn parse(name: &str, file: &[u8]) -> Result<Self, InputError> {
        let program = Program::parse(file)
            .map_err(|cause| InputError::new(name, cause).with_help(BUILD_HELP.to_owned()))?;
        Ok(Self { program: Arc::new(program), coverage: None })
    }

    /// The module that scenarios get for `path`.
    pub fn shared(path: &Path) -> Result<Self, InputError> {
        Self::with_shared(path, |module| module.clone())
    }

    /// Counts the instructions that the module at `path` runs in scenarios that are loaded from
    /// now on. `None` if it has no line numbers.
    pub fn count_lines(path: &Path) -> Result<Option<Arc<Coverage>>, InputError> {
        Self::with_shared(path, |module| {
            let Program { code, names, .. } = &*module.program;
            let (symbols, debug_info) = (names.symbols.clone(), names.debug_info.clone()?);
            let coverage = Coverage::of_code(code.addresses(), symbols, Some(debug_info));
            Some(module.coverage.insert(Arc::new(coverage)).clone())
        })
    }

    /// Whether it was linked with the static library of our own engine.
    pub(crate) fn is_ours(&self) -> bool {
        self.program.names.symbols.iter().any(|symbol| symbol.name == "sidetwin_ota_work")
    }

    fn with_shared<T>(path: &Path, action: impl FnOnce(&mut Self) -> T) -> Result<T, InputError> {
        let key = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut modules = MODULES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(module) = modules.get_mut(&key) {
            return Ok(action(module));
        }
        let file = read_limited(path, MAX_FILE_BYTES)?;
        let module = Self::parse(&path.display().to_string(), &file)?;
        Ok(action(modules.entry(key).or_insert(module)))
    }
}

impl EngineLoader for OtaModule {
    fn load(&self) -> Box<dyn OtaEngine> {
        Box::new(EmulatedEngine::new(self.clone()))
    }

    fn memory_bytes(&self) -> usize {
        self.program.ram.len() + memory::STACK_BYTES as usize
    }
}

impl Program {
    fn parse(file: &[u8]) -> Result<Self, String> {
        let elf = ElfFile32::<LittleEndian>::parse(file)
            .map_err(|error| format!("is not a 32-bit little-endian ELF file: {error}"))?;
        if elf.elf_header().e_machine(LittleEndian) != EM_ARM {
            return Err("is not built for an Arm processor".to_owned());
        }
        let (mut code, mut ram) = (Vec::new(), Vec::new());
        for segment in elf.segments().filter(|segment| segment.size() > 0) {
            let (start, end) = (segment.address(), segment.address() + segment.size());
            let (area, bytes) =
                if start < RAM.start.into() { (CODE, &mut code) } else { (RAM, &mut ram) };
            if start < area.start.into() || end > area.end.into() {
                return Err(format!(
                    "is not an update engine's module: it has bytes at {start:#x}..{end:#x}, \
                     outside {:#x}..{:#x}",
                    area.start, area.end
                ));
            }
            let data = segment.data().ok().filter(|data| data.len() as u64 <= segment.size());
            let data = data.ok_or("is cut short or damaged")?;
            let offset = (start - u64::from(area.start)) as usize;
            bytes.resize(bytes.len().max(offset + segment.size() as usize), 0);
            bytes[offset..][..data.len()].copy_from_slice(data);
        }
        let words = code.as_chunks::<4>().0.first_chunk::<6>();
        let table = match words.map(|words| words.map(u32::from_le_bytes)) {
            Some([MAGIC, TABLE_VERSION, boot, process_msg, get_phase, send_status]) => {
                Table { boot, process_msg, get_phase, send_status }
            }
            Some([MAGIC, ..]) => return Err("was built with another release's SDK".to_owned()),
            _ => {
                return Err("is not an update engine's module: it lacks the SDK's table".to_owned());
            }
        };
        let debug_info = DebugInfo::of(file).map(|info| info.with_code_at(CODE));
        let names = Names { symbols: symbols(&elf), debug_info };
        Ok(Self { code: Code::new(CODE.start, &code), ram, table, names })
    }
}
