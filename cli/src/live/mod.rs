//! The live twin: `sidetwin serve` and `sidetwin shell`.

mod bridge;
mod broker;
mod engine;
mod guard;
mod listener;
mod server;
mod shell;

use std::path::{Path, PathBuf};

use sidetwin_scenarios::live::Session;
use sidetwin_scenarios::{InputError, Override, Setup, Source};

pub use server::{ServeArgs, serve};
pub use shell::{ShellArgs, shell};

const DEFAULT_SCENARIO: &str = r#"SideCharge(name: "A SideCharge home", duration: "1h")"#;

#[derive(clap::Args)]
struct SessionArgs {
    /// A file, or a name from the built-in library [default: one SideCharge home]
    scenario: Option<PathBuf>,
    /// Replace a field of the scenario; may be repeated
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
}

impl SessionArgs {
    /// Starts the scenario that was named, or else `fallback`, or else a home.
    fn start(&self, fallback: Option<&Path>) -> Result<Session, InputError> {
        let source = match self.scenario.as_deref().or(fallback) {
            None => Source::inline("home", DEFAULT_SCENARIO),
            Some(path) => {
                let [source] = <[Source; 1]>::try_from(Source::find(path)?).map_err(|_| {
                    InputError::new(path.display(), "holds several scenarios; name one")
                })?;
                source
            }
        };
        let setup = Setup { overrides: self.overrides.clone(), ..Setup::default() };
        Session::new(&source, &setup)
            .inspect(|session| crate::run::tell_notices(session.original().notices()))
    }
}
