//! Cross-builds the journaled update engine as a static library, and holds it to its budgets.

use std::fs;
use std::path::Path;
use std::process::Command;

use object::{Object, ObjectSection};
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::InputError;

use super::stage::at;
use super::toolchain::Toolchain;
use super::{Elf, checked_source, compile, run, stack};

const CRATE: &str = "firmware/rak4631/ota";
const ARCHIVE: &str = "libsidetwin_ota.a";
const SOURCES: [&str; 2] = ["sidetwin_ota.h", "ota_port.c"];
/// Three pages of the platform's flash.
const MAX_FLASH_BYTES: u32 = 12_288;
/// The deployed engine has some 17 KB.
const MAX_RAM_BYTES: u32 = 512;
/// The smallest thread that calls it has 2,048 B, and the flash driver needs a part of that.
const MAX_STACK_BYTES: u32 = 1_536;
const FUNCTIONS: [&str; 9] = [
    "ota_init",
    "ota_set_pre_apply_hook",
    "ota_set_resume_hook",
    "ota_boot_recovery_check",
    "ota_process_msg",
    "ota_get_phase",
    "ota_abort",
    "ota_send_status",
    "sidetwin_ota_work",
];
/// The stack analysis expects an app, so the code is measured where it would follow an app's head.
const CODE_OFFSET: u32 = 0x100;

/// A library that keeps every budget.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OtaLibrary {
    /// The names and contents of the archive, its header, and the C file that joins it to Zephyr.
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// What linking it adds to the platform's flash.
    pub flash_bytes: u32,
    /// What it adds to the platform's RAM.
    pub ram_bytes: u32,
    /// An upper bound on the stack of any of its functions. What Zephyr's functions and the
    /// platform's check of signatures need comes on top.
    pub stack_bytes: u32,
}

/// Compiles and measures the library, in the project whose root is `source`.
pub fn build_ota_library(source: &Path) -> Result<OtaLibrary, InputError> {
    let source = checked_source(source)?;
    let selection = ["--package", "sidetwin-ota", "--lib"];
    let archive = compile::compile_target(&source, &selection, ARCHIVE)?;
    let mut library = measure(&link_alone(&source, &Toolchain::find(&source)?, &archive)?)
        .map_err(|cause| InputError::new(CRATE, cause))?;
    library.files.push((ARCHIVE, archive));
    for name in SOURCES {
        let path = source.join(CRATE).join(name);
        library.files.push((name, fs::read(&path).map_err(at(&path))?));
    }
    Ok(library)
}

/// An ELF file with all that a platform would take from `archive`. The link fails if the archive
/// needs anything but its port.
fn link_alone(source: &Path, toolchain: &Toolchain, archive: &[u8]) -> Result<Vec<u8>, InputError> {
    let script = format!(
        "EXTERN({functions}) ENTRY(ota_init) sidetwin_ota_port = 0;
         SECTIONS {{
             .text {start:#x} : {{ *(.text .text.* .rodata .rodata.*) }}
             .data 0x20000000 : {{ *(.data .data.*) }}
             .bss : {{ *(.bss .bss.*) }}
             /DISCARD/ : {{ *(.ARM.exidx* .ARM.extab*) }}
         }}",
        functions = FUNCTIONS.join(" "),
        start = APP.start + CODE_OFFSET,
    );
    let scratch = source.join("target/firmware");
    let folder = tempfile::tempdir_in(&scratch).map_err(at(&scratch))?;
    for (name, contents) in [(ARCHIVE, archive), ("alone.x", script.as_bytes())] {
        fs::write(folder.path().join(name), contents).map_err(at(folder.path()))?;
    }
    let mut linker = Command::new(&toolchain.linker);
    linker.args(["-flavor", "gnu", "-m", "armelf"]);
    linker.args(["--gc-sections", "--emit-relocs", "--strip-debug", "--nmagic"]);
    run(CRATE, linker.args(["-Talone.x", ARCHIVE, "-o", "alone.elf"]).current_dir(folder.path()))?;
    fs::read(folder.path().join("alone.elf")).map_err(at(folder.path()))
}

/// The figures of a linked library, or the budget that it misses.
fn measure(linked: &[u8]) -> Result<OtaLibrary, String> {
    let elf = Elf::parse(linked).map_err(|error| error.to_string())?;
    let size_bytes = |name| elf.section_by_name(name).map_or(0, |section| section.size() as u32);
    let code = elf.section_by_name(".text").and_then(|section| section.data().ok());
    let image = [&[0; CODE_OFFSET as usize], code.unwrap_or_default()].concat();
    let library = OtaLibrary {
        files: Vec::new(),
        flash_bytes: size_bytes(".text") + size_bytes(".data"),
        ram_bytes: size_bytes(".data") + size_bytes(".bss"),
        stack_bytes: stack::deepest(&elf, &image, &FUNCTIONS)
            .map_err(|cause| format!("the stack has no known bound: {cause}"))?,
    };
    for (what, used_bytes, limit_bytes) in [
        ("flash", library.flash_bytes, MAX_FLASH_BYTES),
        ("RAM", library.ram_bytes, MAX_RAM_BYTES),
        ("stack", library.stack_bytes, MAX_STACK_BYTES),
    ] {
        if used_bytes > limit_bytes {
            return Err(format!(
                "the library takes {used_bytes} B of {what}, over the limit of {limit_bytes} B"
            ));
        }
    }
    Ok(library)
}
