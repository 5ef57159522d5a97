//! Finds a compiler that can build for the Cortex-M4.

use std::path::{Path, PathBuf};
use std::process::Command;

use sidetwin_scenarios::InputError;

use super::run;

pub const TARGET: &str = "thumbv7em-none-eabihf";
const DEBIAN_TOOLS: &str = "/usr/bin";

/// A compiler and its cargo.
pub struct Toolchain {
    pub cargo: PathBuf,
    pub rustc: PathBuf,
    /// A build of lld.
    pub linker: PathBuf,
    /// `None` if the target is installed, with its own `core` and linker.
    pub from_source: Option<FromSource>,
}

/// What Debian's compiler needs in place of an installed target.
pub struct FromSource {
    /// The crates that the standard library's lock file names.
    pub library_crates: PathBuf,
}

impl Toolchain {
    /// Asks in `source`, where rustup applies the project's override, if any.
    pub fn find(source: &Path) -> Result<Self, InputError> {
        Self::with_target(source).or_else(|| Self::debian(source)).ok_or_else(|| {
            InputError::new(TARGET, "no installed Rust toolchain can build for it").with_help(
                format!(
                    "Run `rustup target add {TARGET}`, or on Debian 12 \
                 `apt-get install rustc-web cargo-web rust-web-src lld`."
                ),
            )
        })
    }

    fn with_target(source: &Path) -> Option<Self> {
        let root = sysroot(Path::new("rustc"), source)?;
        let tool =
            |name| root.join("bin").join(name).with_extension(std::env::consts::EXE_EXTENSION);
        let (cargo, rustc) = (tool("cargo"), tool("rustc"));
        let installed =
            root.join("lib/rustlib").join(TARGET).join("lib").is_dir() && cargo.is_file();
        let host_libraries = run("rustc", Command::new(&rustc).args(["--print", "target-libdir"]));
        let linker = Path::new(&host_libraries.ok()?).with_file_name("bin").join("rust-lld");
        installed.then_some(Self { cargo, rustc, linker, from_source: None })
    }

    /// Only the compiler that belongs to a `core` can build it, so rustup's is of no use here.
    fn debian(source: &Path) -> Option<Self> {
        let [cargo, rustc, linker] =
            ["cargo", "rustc", "ld.lld"].map(|name| Path::new(DEBIAN_TOOLS).join(name));
        let library_crates = sysroot(&rustc, source)?.join("lib/rustlib/src/rust/library/vendor");
        let complete = library_crates.is_dir() && cargo.is_file() && linker.is_file();
        complete.then_some(Self {
            cargo,
            rustc,
            linker,
            from_source: Some(FromSource { library_crates }),
        })
    }
}

fn sysroot(rustc: &Path, source: &Path) -> Option<PathBuf> {
    let mut command = Command::new(rustc);
    run("rustc", command.args(["--print", "sysroot"]).current_dir(source)).ok().map(PathBuf::from)
}
