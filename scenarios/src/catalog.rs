//! The systems that a program knows.

use std::path::Path;

use sidetwin_sim_core::setting::suggest;

use crate::campaign::{Campaign, Request};
use crate::live::Session;
use crate::load::{self, Load};
use crate::{Firmware, InputError, Scenario, Setup, Source, Supervisor, System, outline};

/// The systems that a program knows, by the names at the head of their files.
#[derive(Clone, Default)]
pub struct Catalog {
    systems: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    name: &'static str,
    load: Load,
    library: fn() -> Vec<Source>,
    starter: Option<&'static str>,
    runs_images: bool,
    panel_files: &'static [(&'static str, &'static str)],
}

impl Catalog {
    /// A catalog of one system.
    pub fn of<S: System>() -> Self {
        Self::default().with::<S>()
    }

    /// Adds a system. It replaces one of the same name.
    pub fn with<S: System>(mut self) -> Self {
        self.systems.retain(|system| system.name != S::NAME);
        self.systems.push(Entry {
            name: S::NAME,
            load: load::load::<S>,
            library: S::library,
            starter: S::STARTER,
            runs_images: S::RUNS_IMAGES,
            panel_files: S::PANEL_FILES,
        });
        self
    }

    /// The names of its systems, in the order added.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.systems.iter().map(|system| system.name)
    }

    /// The scenarios that its systems have built in, sorted by name.
    pub fn library(&self) -> Vec<Source> {
        let mut all: Vec<_> = self.systems.iter().flat_map(|system| (system.library)()).collect();
        all.sort_by(|one, other| one.origin.cmp(&other.origin));
        all
    }

    /// A scenario to start from, for its first system. `None` if it is empty.
    pub fn starter(&self) -> Option<String> {
        let Entry { name, starter, .. } = *self.systems.first()?;
        let bare = || {
            format!(
                "{name}(\n    duration: \"1h\",\n    strict: true,\n    steps: [],\n    expect: [],\n)\n"
            )
        };
        Some(starter.map_or_else(bare, str::to_owned))
    }

    /// Whether any of its systems runs an image.
    pub fn runs_images(&self) -> bool {
        self.systems.iter().any(|system| system.runs_images)
    }

    /// The name and contents of each file that its systems give the live page.
    pub fn panel_files(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.systems.iter().flat_map(|system| system.panel_files).copied()
    }

    /// What a command-line argument stands for: a file, the `.ron` files under a folder, or a
    /// scenario of the library.
    pub fn find(&self, argument: &Path) -> Result<Vec<Source>, InputError> {
        if argument.exists() {
            return Source::read_all(argument);
        }
        let (name, library) = (argument.display().to_string(), self.library());
        if let Some(source) = library.iter().find(|source| source.origin == name) {
            return Ok(vec![source.clone()]);
        } else if library.is_empty() {
            return Err(InputError::new(name, "there is no such file or folder"));
        }
        let advice = suggest(&name, library.iter().map(|source| source.origin.as_str()));
        let help = if advice.ends_with('?') {
            advice
        } else {
            "the command `list` shows the library".into()
        };
        Err(InputError::new(name, "there is no such file, folder or library scenario")
            .with_help(help))
    }

    /// Reads and checks `source`. A fleet that will not fit in this computer's memory is refused.
    pub fn load(&self, source: &Source, setup: &Setup) -> Result<Scenario, InputError> {
        let scenario = self.loader(source)?(source, setup)?;
        scenario.require_memory(1)?;
        Ok(scenario)
    }

    /// Checks the `request` for a sweep or an exploration. `firmware` is its image, loaded. Inside a
    /// `rayon` pool, the memory must suffice for a run on each of its threads.
    pub fn campaign(
        &self,
        request: Request,
        firmware: Option<Firmware>,
    ) -> Result<Campaign, InputError> {
        let campaign = self.campaign_supervised(request, firmware, None)?;
        Ok(campaign.expect("only a supervisor stops it"))
    }

    /// The same as [`Catalog::campaign`]. Checking makes one run, and gives `None` if `supervisor`
    /// stops that.
    pub fn campaign_supervised(
        &self,
        request: Request,
        firmware: Option<Firmware>,
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Campaign>, InputError> {
        Campaign::with_loader(self.loader(&request.source)?, request, firmware, supervisor)
    }

    /// Starts a live session of `source`, and runs it until its devices have booted.
    pub fn session(&self, source: &Source, setup: &Setup) -> Result<Session, InputError> {
        // A session holds one subject, whatever the size of the fleet.
        Session::of(self.loader(source)?(source, setup)?, setup)
    }

    fn loader(&self, source: &Source) -> Result<Load, InputError> {
        let head = outline::head(&source.text).unwrap_or_default();
        let word = &source.text[head.clone()];
        if let Some(system) = self.systems.iter().find(|system| system.name == word) {
            return Ok(system.load);
        }
        let example = self.names().next().unwrap_or("MySystem");
        let cause = if word.starts_with(char::is_alphabetic) {
            format!("there is no system `{word}`")
        } else {
            format!("a scenario begins with its system's name, as in `{example}(duration: \"1h\")`")
        };
        let error = InputError::at(&source.origin, &source.text, head, cause);
        Err(error.with_help(suggest(word, self.names())))
    }
}
