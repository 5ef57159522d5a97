//! The options that change a scenario.

use sidetwin_scenarios::Override;

#[derive(clap::Args)]
pub struct Changes {
    /// Replace a field of the scenario; may be repeated
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
    /// Let warnings fail the run, such as a fault that never struck
    #[arg(long)]
    strict: bool,
}

impl Changes {
    pub fn overrides(&self) -> Vec<Override> {
        let strict = Override { path: "strict".to_owned(), value: "true".to_owned() };
        self.overrides.iter().cloned().chain(self.strict.then_some(strict)).collect()
    }
}
