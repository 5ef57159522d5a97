//! The name and the systems of the running program, which every command needs.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use sidetwin_scenarios::Catalog;

use crate::{commands, testing};

static RUNNING: OnceLock<Program> = OnceLock::new();

/// A command line for any number of systems. For one, [`main`](crate::main) is shorter.
pub struct Program {
    name: String,
    catalog: Catalog,
}

impl Program {
    /// A program with the systems of `catalog`, named after the file that was started.
    pub fn new(catalog: Catalog) -> Self {
        let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
        let name = path.file_stem().map_or("sidetwin".into(), |stem| stem.to_string_lossy());
        Self { name: name.into_owned(), catalog }
    }

    /// Sets the name that its help, its completions and the commands that it suggests use.
    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Carries out the command that the process was given, and exits with its status.
    pub fn main(self) -> ! {
        RUNNING.get_or_init(|| self);
        std::process::exit(commands::main().into())
    }

    /// Runs each `.ron` file under `folder` as a test, and exits. See [`test`](crate::test()).
    pub fn test(self, folder: impl AsRef<Path>) -> ! {
        RUNNING.get_or_init(|| self);
        testing::main(folder.as_ref())
    }
}

fn running() -> &'static Program {
    RUNNING.get_or_init(|| Program::new(Catalog::built_in()).named("sidetwin"))
}

pub(crate) fn name() -> &'static str {
    &running().name
}

pub(crate) fn catalog() -> &'static Catalog {
    &running().catalog
}

/// Whether the program has the system with this name.
#[cfg(any(feature = "sidecharge", feature = "pairing"))]
pub(crate) fn has(system: &str) -> bool {
    catalog().names().any(|name| name == system)
}
