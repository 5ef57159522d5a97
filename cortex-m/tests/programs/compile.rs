//! Builds the programs in `c/` with each compiler.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const GCC: &str = "arm-none-eabi-gcc";
const CLANG: &str = "clang";
const CPU: [&str; 4] = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"];

/// Each compiler, with its optimisation levels.
pub const COMPILERS: [(&str, &[&str]); 2] = [
    (GCC, &["-O0", "-O1", "-O2", "-O3", "-Os"]),
    (CLANG, &["-O0", "-O1", "-O2", "-O3", "-Os", "-Oz"]),
];

/// Clang comes without a C library for the target, so it borrows GCC's newlib and libgcc.
static CLANG_FLAGS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let mut flags = vec!["--target=thumbv7em-none-eabihf".to_owned(), "-fuse-ld=lld".to_owned()];
    for library in ["libc.a", "libgcc.a"] {
        let path = run(Command::new(GCC).args(CPU).arg(format!("-print-file-name={library}")));
        flags.push(format!("-L{}", folder_of(&path)));
    }
    let rule = run(Command::new(GCC).args(["-M", "-include", "newlib.h", "-xc", "-"]));
    let header = rule.split_whitespace().find(|path| path.ends_with("newlib.h"));
    flags.push(format!("-idirafter{}", folder_of(header.expect("GCC names newlib's header"))));
    flags
});

/// The flash contents of `c/{program}.c`, and the ELF file that they come from.
pub fn compile(program: &str, compiler: &str, level: &str) -> (Vec<u8>, PathBuf) {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs/c");
    let elf =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{program}-{compiler}{level}.elf"));
    let mut command = Command::new(compiler);
    match compiler {
        CLANG => command.args(&*CLANG_FLAGS),
        _ => command.arg("-mfp16-format=ieee"),
    };
    run(command
        .current_dir(sources)
        .args(CPU)
        .args([level, "-std=gnu11", "-fwrapv", "-nostdlib", "-Tprogram.ld", "-Wl,--gc-sections"])
        // Without this, GCC emits only the fused kind of multiply-accumulate.
        .arg("-ffp-contract=off")
        .arg(format!("{program}.c"))
        .args(["-Wl,--start-group", "-lm", "-lc", "-lnosys", "-lgcc", "-Wl,--end-group", "-o"])
        .arg(&elf));
    let binary = elf.with_extension("bin");
    run(Command::new("arm-none-eabi-objcopy").arg("-Obinary").args([&elf, &binary]));
    (std::fs::read(binary).unwrap(), elf)
}

fn folder_of(path: &str) -> String {
    Path::new(path.trim()).parent().unwrap().display().to_string()
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
