//! A team's functions with their code, and the workers that run them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use sidetwin_sim_core::setting::Invalid;

use super::code::Archive;
use super::environment::Environment;
use super::error::Error;
use super::file::{Function, Lambdas};
use super::worker::Worker;

/// Checked functions, with their code as it was when it was read. Any number of runs can share
/// one. Dropping it ends its workers.
pub struct Deployment {
    file: Lambdas,
    pub(super) functions: Vec<Deployed>,
    archives: Vec<Archive>,
    python: Option<PathBuf>,
    requirements: Option<PathBuf>,
    environment: OnceLock<Result<Environment, Error>>,
    /// A worker takes half a second to start, so it serves one run after another.
    idle_workers: Mutex<Vec<Worker>>,
}

pub(super) struct Deployed {
    pub name: &'static str,
    pub settings: Function,
    /// The position of its archive.
    pub archive: usize,
}

/// A trace names its sources by static text. Each name is leaked once at most.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(name);
    name
}

impl Deployment {
    /// Checks `file`, whose paths are relative to `folder`, and reads its code.
    pub fn new(file: Lambdas, folder: &Path) -> Result<Self, Invalid> {
        file.validate()?;
        let code = folder.join(&file.code);
        if !code.is_dir() {
            return Err(Invalid::new("code", format!("there is no folder {}", code.display())));
        }
        let requirements = file.requirements.as_ref().map(|path| folder.join(path));
        if let Some(path) = requirements.as_ref().filter(|path| !path.is_file()) {
            let cause = format!("there is no file {}", path.display());
            return Err(Invalid::new("requirements", cause));
        }
        let (mut functions, mut archives) = (Vec::new(), Vec::new());
        for (name, settings) in &file.functions {
            let read = Archive::read(settings, &code)
                .map_err(|invalid| invalid.under(format!("functions.{name}")))?;
            let archive = archives.iter().position(|other| *other == read).unwrap_or_else(|| {
                archives.push(read);
                archives.len() - 1
            });
            functions.push(Deployed { name: intern(name), settings: settings.clone(), archive });
        }
        // A bare name is looked for on the PATH.
        let python = (file.python.clone())
            .map(|path| if path.components().count() > 1 { folder.join(path) } else { path });
        Ok(Self {
            file,
            functions,
            archives,
            python,
            requirements,
            environment: OnceLock::new(),
            idle_workers: Mutex::default(),
        })
    }

    /// What it was made from.
    pub fn file(&self) -> &Lambdas {
        &self.file
    }

    /// The names of the functions, sorted.
    pub fn function_names(&self) -> impl Iterator<Item = &'static str> {
        self.functions.iter().map(|function| function.name)
    }

    pub(super) fn environment(&self) -> Result<&Environment, Error> {
        let prepare = || Environment::prepare(self.python.as_deref(), self.requirements.as_deref());
        self.environment.get_or_init(prepare).as_ref().map_err(Error::clone)
    }

    pub(super) fn take_worker(&self) -> Result<Worker, Error> {
        if let Some(worker) = self.idle_workers.lock().ok().and_then(|mut idle| idle.pop()) {
            return Ok(worker);
        }
        Worker::start(self.environment()?, &self.file.region, &self.archives)
            .map_err(|error| Error::Worker(format!("the Python worker cannot start: {error}")))
    }

    pub(super) fn return_worker(&self, mut worker: Worker) {
        worker.stop_all();
        if let Ok(mut idle) = self.idle_workers.lock() {
            idle.push(worker);
        }
    }
}
