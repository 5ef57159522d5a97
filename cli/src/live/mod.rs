//! The live twin: `sidetwin serve` and `sidetwin shell`.

mod engine;
mod guard;
mod listener;
mod server;
mod shell;
mod state;

use std::path::{Path, PathBuf};

use sidetwin_scenarios::live::Session;
use sidetwin_scenarios::{InputError, Setup, Source};

#[cfg(feature = "pairing")]
pub use engine::Peer;
pub use server::{ServeArgs, serve};
pub use shell::{ShellArgs, shell};

use crate::changes::Changes;
use crate::image::ImageArgs;
use crate::program;

#[derive(clap::Args)]
struct SessionArgs {
    /// A file, or a name from the built-in library [default: one device of the first system]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    image: ImageArgs,
}

fn default_scenario() -> Result<Source, InputError> {
    match program::catalog().names().next() {
        #[cfg(feature = "sidecharge")]
        Some(crate::sidecharge::NAME) => {
            Ok(Source::inline("home", crate::sidecharge::DEFAULT_SESSION))
        }
        Some(system) => {
            Ok(Source::inline(system, &program::catalog().starter().unwrap_or_default()))
        }
        None => Err(InputError::new(program::name(), "has no system")),
    }
}

impl SessionArgs {
    /// Starts the scenario that was named, or else `fallback`, or else the default one.
    fn start(&self, fallback: Option<&Path>) -> Result<Session, InputError> {
        let source = match self.scenario.as_deref().or(fallback) {
            None => default_scenario()?,
            Some(path) => {
                let [source] =
                    <[Source; 1]>::try_from(program::catalog().find(path)?).map_err(|_| {
                        InputError::new(path.display(), "holds several scenarios; name one")
                    })?;
                source
            }
        };
        let (overrides, firmware) = (self.changes.overrides(), self.image.firmware()?);
        let setup = Setup { overrides, firmware, ..Setup::default() };
        program::catalog()
            .session(&source, &setup)
            .inspect(|session| crate::run::tell_notices(session.original().notices()))
    }
}
