//! Links the compiled app, afresh or in the layout of an old build.

use std::fs;
use std::path::Path;
use std::process::Command;

use sidetwin_scenarios::InputError;

use super::stage::at;
use super::toolchain::Toolchain;
use super::{CRATE, constants, run};
use crate::idle;
use crate::layout::{self, Base, Plan, Program, Summary};

const OBJECT: &str = "app.o";
const FLAGS: [&str; 6] = [
    // rustc's copy of lld has no flavour in its name.
    "-flavor",
    "gnu",
    "--gc-sections",
    // No page alignment, so the ELF's own headers stay out of flash.
    "--nmagic",
    // They tell the stack analysis which functions are called through pointers.
    "--emit-relocs",
    "--fatal-warnings",
];
/// The line of `link.x` that collects what only the twin calls.
const TWIN_INPUTS: &str = "KEEP(*(.twin .twin.*))";

/// The ELF file, not yet stamped. `source` is absolute.
pub fn link(
    source: &Path,
    object: &[u8],
    base: Option<&Base>,
) -> Result<(Vec<u8>, Option<Summary>), InputError> {
    let object = constants::split(object)
        .ok_or_else(|| InputError::new(CRATE, "the compiler's object file cannot be read"))?;
    let files = [(OBJECT.to_owned(), object)];
    let program = Program::read(&files)?;
    let script_path = source.join(CRATE).join("link.x");
    let script = fs::read_to_string(&script_path).map_err(at(&script_path))?;

    // Functions that were not inlined into the twin's own must stay off the board too.
    let for_twin = program.needed_only_by(idle::SECTION).into_iter().map(layout::pattern);
    let for_twin = String::from_iter(for_twin.map(|section| format!(" *({section})")));
    let mut script = script.replacen(TWIN_INPUTS, &format!("{TWIN_INPUTS}{for_twin}"), 1);
    let mut summary = None;
    if let Some(base) = base {
        let plan = Plan::new(base, program)?;
        script = layout::rust_script(&plan, &script).ok_or_else(|| {
            InputError::new(script_path.display(), "has no line for .head, or none for .bss")
        })?;
        summary = Some(plan.summary());
    }

    let scratch = source.join("target/firmware");
    let scratch = tempfile::tempdir_in(&scratch).map_err(at(&scratch))?;
    let folder = scratch.path();
    for (name, contents) in [(OBJECT, &files[0].1[..]), ("link.x", script.as_bytes())] {
        let path = folder.join(name);
        fs::write(&path, contents).map_err(at(&path))?;
    }
    let mut linker = Command::new(Toolchain::find(source)?.linker);
    run(CRATE, linker.args(FLAGS).args(["-Tlink.x", OBJECT, "-o", "app.elf"]).current_dir(folder))?;
    let elf = folder.join("app.elf");
    Ok((fs::read(&elf).map_err(at(&elf))?, summary))
}
