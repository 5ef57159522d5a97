//! The options that change a scenario.

use std::path::PathBuf;

use sidetwin_scenarios::Override;

/// The field of a scenario that `--lambdas` sets.
const LAMBDAS: &str = "lambdas";
/// The field that `--ota-engine` sets.
const OTA_ENGINE: &str = "ota_engine";
/// The fields that name a file, each with its option.
pub const FILE_OPTIONS: [(&str, &str); 2] = [(LAMBDAS, "--lambdas"), (OTA_ENGINE, "--ota-engine")];

#[derive(clap::Args)]
pub struct Changes {
    /// Replace a field of the scenario; may be repeated
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
    /// Fail on any warning, such as a fault step that never took effect
    #[arg(long)]
    strict: bool,
    /// Run your own Python functions in place of the built-in cloud
    #[arg(long, value_name = "FILE.ron")]
    pub lambdas: Option<PathBuf>,
    /// Run your own update engine, built with the SDK, in place of the built-in one
    #[arg(long, value_name = "FILE.elf")]
    pub ota_engine: Option<PathBuf>,
}

impl Changes {
    pub fn overrides(&self) -> Vec<Override> {
        let strict = Override { path: "strict".to_owned(), value: "true".to_owned() };
        let files = [(LAMBDAS, &self.lambdas), (OTA_ENGINE, &self.ota_engine)];
        let files = files.into_iter().filter_map(|(field, path)| {
            let path = path.as_ref()?;
            // A scenario's paths count from its own folder.
            let path = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            let value = serde_json::Value::from(path.to_string_lossy()).to_string();
            Some(Override { path: field.to_owned(), value })
        });
        self.overrides.iter().cloned().chain(self.strict.then_some(strict)).chain(files).collect()
    }
}
