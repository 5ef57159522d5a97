//! Reads the file of `--lambdas`, and names the signals that it adds.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use sidetwin_cloud_model::python::{COMMAND_KEY_PLACEHOLDER, Deployment, Lambdas};
use sidetwin_cloud_model::{CloudSettings, Rules};
use sidetwin_sim_core::{Signal, SignalKind, abort_run};

use super::super::cloud_field::CloudField;
use super::super::step::{Effect, Order, Step};
use crate::misread::misread;
use crate::scenario::ron_options;
use crate::{InputError, Script, Source, outline};

/// Each home is looked at for every event of the account.
const MOST_HOMES: u32 = 100;
const KEY_NOTICE: &str = "the device has a command key that no function's `env` holds; write \
    \"{command_key}\" there for the scenario's key";
const SETTINGS_NOTICE: &str =
    "of `cloud`, only `faults` reaches your Lambdas; set the rest through their `env`";
const HISTORY_NOTICE: &str = "no table of the Lambdas has a sort key or is listed in `history`, \
    so `changes-reported`, `history-kept` and `cloud-converges` are inactive";

/// Each explored run loads its scenario anew, and must find the same workers.
static LAST_READ: Mutex<Option<Arc<LambdasFile>>> = Mutex::new(None);

pub(in crate::systems::sidecharge) struct LambdasFile {
    path: PathBuf,
    pub deployment: Arc<Deployment>,
    /// Why a run was given up. The other runs of a sweep then stop too.
    failure: OnceLock<String>,
}

fn parse(text: &str) -> Result<Lambdas, ron::error::SpannedError> {
    ron_options().from_str(text)
}

impl LambdasFile {
    pub fn read(path: &Path) -> Result<Arc<Self>, InputError> {
        let mut last = LAST_READ.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(file) = last.as_ref().filter(|file| file.path == path) {
            return Ok(file.clone());
        }
        let source = Source::read(path)?;
        let Source { origin, text, folder } = &source;
        let file =
            parse(text).map_err(|error| misread(&source, &error, "", &|text| parse(text).err()))?;
        let deployment = Deployment::new(file, folder).map_err(|invalid| {
            InputError::at(origin, text, outline::locate(text, &invalid.path), invalid.message)
        })?;
        let (path, deployment) = (path.to_owned(), deployment.into());
        Ok(last.insert(Arc::new(Self { path, deployment, failure: OnceLock::new() })).clone())
    }

    /// Lets go of the last file. Its workers end once no scenario needs them.
    pub fn forget() {
        LAST_READ.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub fn file(&self) -> &Lambdas {
        self.deployment.file()
    }

    /// Whether a stored uplink can be told from the rows.
    pub fn has_history(&self) -> bool {
        self.file().tables.keys().any(|table| self.file().is_history(table))
    }

    /// Whether the functions get whatever command key the scenario has.
    pub fn takes_any_key(&self) -> bool {
        self.variables().any(|value| value.contains(COMMAND_KEY_PLACEHOLDER))
    }

    /// Skips a scenario that would not test what it says, and tells what has no effect.
    pub fn check(
        &self,
        script: &mut Script<'_, Step>,
        (homes, cloud): (u32, &CloudField),
        orders: &[Order],
        command_key: Option<&[u8; 32]>,
    ) {
        let deploys = orders.iter().any(|order| matches!(order.effect, Effect::Deploy(_)));
        if deploys && self.file().deploy.is_none() {
            script.skip("it has a `Deploy` step, and the file of the Lambdas has no `deploy`");
        } else if homes > MOST_HOMES {
            script.skip(format!("it has {homes} homes, and Lambdas serve at most {MOST_HOMES}"));
        } else if command_key.is_some_and(|key| !self.has_key(key)) {
            script.notice(KEY_NOTICE);
        }
        let CloudSettings { faults, ota_chunk_bytes, .. } = cloud.settings.clone();
        let usual = CloudSettings { faults, ota_chunk_bytes, ..CloudSettings::default() };
        if cloud.settings != usual || cloud.rules != Rules::default() {
            script.notice(SETTINGS_NOTICE);
        }
        if !self.has_history() {
            script.notice(HISTORY_NOTICE);
        }
    }

    fn has_key(&self, key: &[u8; 32]) -> bool {
        let text = hex::encode(key);
        self.takes_any_key() || self.variables().any(|value| value.eq_ignore_ascii_case(&text))
    }

    fn variables(&self) -> impl Iterator<Item = &String> {
        self.file().functions.values().flat_map(|function| function.env.values())
    }

    /// Each function's invocations and errors, and then each table's items.
    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        let signal = |kind: &str, name: &str, count: &str| {
            let name = name.replace(|letter: char| !letter.is_alphanumeric(), "_");
            Signal::new(format!("{kind}.{name}.{count}"), SignalKind::Number)
        };
        let Lambdas { functions, tables, .. } = self.file();
        let of_functions = functions.keys().flat_map(move |name| {
            [signal("lambda", name, "invocations"), signal("lambda", name, "errors")]
        });
        of_functions.chain(tables.keys().map(move |name| signal("table", name, "items")))
    }

    /// Ends the command.
    pub fn fail(&self, cause: String) -> ! {
        abort_run(self.path.display(), self.failure.get_or_init(|| cause))
    }

    pub fn require_sound(&self) {
        if let Some(cause) = self.failure.get() {
            self.fail(cause.clone());
        }
    }
}
