//! Runs cargo so that nothing but the source and the compiler decides the bytes.
//!
//! Only the fetching of crates sees the caller's settings, since it may need their mirror or
//! proxy. The compilation is offline, with a cargo home of its own.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::Command;

use sidetwin_scenarios::InputError;

use super::stage::{self, at};
use super::toolchain::{TARGET, Toolchain};
use super::{CRATE, run};

const RUSTC_FLAGS: [&str; 2] = [
    // The unrolled SHA-256 would be most of the image.
    "--cfg=sha2_backend_soft=\"compact\"",
    // File names would tie the bytes to a folder, and line numbers to every comment.
    "-Zlocation-detail=none",
];
/// For the last crate, in which all the others are optimised together.
const APP_FLAGS: [&str; 6] = [
    // The result is one object, since a layout can only be planned once the sizes are known.
    "-Clink-arg=--relocatable",
    "-Clink-arg=--entry=APP_HEAD",
    // LLVM inlines whatever has one caller, until a few functions are the whole app and any change
    // rewrites one of them. Its bonus for that is fixed, so all other costs are 100 times the usual.
    "-Cllvm-args=-inline-instr-cost=500",
    "-Cllvm-args=-inline-call-penalty=2500",
    "-Cllvm-args=-inline-threshold=500",
    // Sharing instructions between functions would let a change in one alter the others.
    "-Cllvm-args=-enable-machine-outliner=never",
];
const CARGO_CONFIG: &str = "\
[source.crates-io]
replace-with = \"fetched\"

[source.fetched]
directory = \"crates\"
";

/// The app as one object file. `source` is absolute.
pub fn compile(source: &Path) -> Result<Vec<u8>, InputError> {
    compile_target(source, &[&["--bin", "app", "--"][..], &APP_FLAGS].concat(), "app")
}

/// The file `name`, which cargo makes for the target that `selection` names.
pub fn compile_target(
    source: &Path,
    selection: &[&str],
    name: &str,
) -> Result<Vec<u8>, InputError> {
    let toolchain = Toolchain::find(source)?;
    let folder = source.join("target/firmware");
    let (home, stage) = (folder.join("home"), folder.join("source"));
    fs::create_dir_all(&home).map_err(at(&home))?;
    // Cargo's own lock covers neither the copying before it nor the reading after it.
    let lock_path = folder.join("lock");
    let lock = File::create(&lock_path).map_err(at(&lock_path))?;
    lock.lock().map_err(at(&lock_path))?;

    stage::copy(source, &stage)?;
    fetch(&toolchain, source, &stage, &folder.join("crates"))?;
    fs::write(home.join("config.toml"), CARGO_CONFIG).map_err(at(&home))?;

    let mut cargo = Command::new(&toolchain.cargo);
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if ["CARGO", "__CARGO", "RUST"].iter().any(|prefix| text.starts_with(prefix)) {
            cargo.env_remove(&name);
        }
    }
    // Cargo reads the settings of every folder above the one that it runs in.
    cargo.current_dir(source.ancestors().last().unwrap_or(source));
    cargo.args(["rustc", "--quiet", "--release", "--frozen", "--target", TARGET]);
    cargo.arg("--manifest-path").arg(stage.join("Cargo.toml")).arg("--target-dir").arg(&folder);
    let mut flags = RUSTC_FLAGS.map(str::to_owned).to_vec();
    // Line numbers name the files of the project, from its root, and not their copies.
    for (copy, original) in [
        (folder.as_path(), "target/firmware".to_owned()),
        (&stage, ".".to_owned()),
        (Path::new("src"), format!("{CRATE}/src")),
        (Path::new(stage::PROJECT), String::new()),
    ] {
        flags.push(format!("--remap-path-prefix={}={original}", copy.display()));
    }
    if toolchain.from_source.is_some() {
        cargo.arg("-Zbuild-std=core");
        flags.push(format!("-Clinker={}", toolchain.linker.display()));
    }
    cargo.args(selection);
    cargo.env("CARGO_HOME", &home).env("RUSTC", &toolchain.rustc).env("RUSTC_BOOTSTRAP", "1");
    run(CRATE, cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1F")))?;

    let file = folder.join(TARGET).join("release").join(name);
    fs::read(&file).map_err(at(&file))
}

/// Fills `crates` with the locked dependencies, unless it has them.
fn fetch(
    toolchain: &Toolchain,
    source: &Path,
    stage: &Path,
    crates: &Path,
) -> Result<(), InputError> {
    let lock_path = stage.join("Cargo.lock");
    let mut wanted = fs::read(&lock_path).map_err(at(&lock_path))?;
    wanted.extend(run("rustc", Command::new(&toolchain.rustc).arg("-vV"))?.bytes());
    let receipt = crates.join(".fetched-for");
    if fs::read(&receipt).is_ok_and(|fetched| fetched == wanted) {
        return Ok(());
    }
    if crates.exists() {
        fs::remove_dir_all(crates).map_err(at(crates))?;
    }
    let mut cargo = Command::new(&toolchain.cargo);
    cargo.args(["vendor", "--quiet", "--locked", "--respect-source-config", "--versioned-dirs"]);
    cargo.arg("--manifest-path").arg(stage.join("Cargo.toml")).arg(crates).current_dir(source);
    cargo
        .env("RUSTC", &toolchain.rustc)
        .env("RUSTC_WRAPPER", "")
        .env("RUSTC_WORKSPACE_WRAPPER", "");
    run("fetching the firmware's crates", &mut cargo)?;
    if let Some(from_source) = &toolchain.from_source {
        link_missing(&from_source.library_crates, crates).map_err(at(crates))?;
    }
    fs::write(&receipt, wanted).map_err(at(&receipt))
}

/// Cargo wants to see the standard library's dependencies, though `core` compiles none of them.
fn link_missing(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(unix)]
    use std::os::unix::fs::symlink;
    #[cfg(windows)]
    use std::os::windows::fs::symlink_dir as symlink;

    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        if !to.join(&name).exists() {
            symlink(from.join(&name), to.join(&name))?;
        }
    }
    Ok(())
}
