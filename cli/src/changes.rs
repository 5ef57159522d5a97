//! The options that change a scenario.

use std::path::PathBuf;

use sidetwin_scenarios::Override;

/// The field of a scenario that `--lambdas` sets.
pub const LAMBDAS: &str = "lambdas";

#[derive(clap::Args)]
pub struct Changes {
    /// Replace a field of the scenario; may be repeated
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
    /// Let warnings fail the run, such as a fault that never struck
    #[arg(long)]
    strict: bool,
    /// Run your own Python functions in place of the built-in cloud
    #[arg(long, value_name = "FILE.ron")]
    pub lambdas: Option<PathBuf>,
}

impl Changes {
    pub fn overrides(&self) -> Vec<Override> {
        let strict = Override { path: "strict".to_owned(), value: "true".to_owned() };
        let lambdas = self.lambdas.as_ref().map(|path| {
            // A scenario's paths count from its own folder.
            let path = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            let value = serde_json::Value::from(path.to_string_lossy()).to_string();
            Override { path: LAMBDAS.to_owned(), value }
        });
        self.overrides.iter().cloned().chain(self.strict.then_some(strict)).chain(lambdas).collect()
    }
}
