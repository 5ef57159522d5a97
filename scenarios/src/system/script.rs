//! What a system learns of a scenario while that is loaded.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Duration, Instant};

use crate::{Firmware, InputError};

/// Settings that are made from a scenario's fields.
///
/// Every type that implements `Deserialize` has this already. Implement it for a type that does
/// not, if making the settings takes work that all runs can share, such as reading a file.
pub trait FromFields<Step>: Sized + Send + Sync + 'static {
    /// The fields as the file has them: a struct, without `#[serde(flatten)]`.
    type Fields: DeserializeOwned;

    /// Whether the settings depend on [`Script::steps`]. If they do, a live session simulates
    /// itself again for each new step, unless [`System::reschedule`](crate::System::reschedule)
    /// takes it. Set this to `false` if they do not.
    const READS_STEPS: bool = true;

    /// Checks the fields, and makes the settings.
    fn from_fields(fields: Self::Fields, script: &mut Script<'_, Step>) -> Result<Self, Invalid>;
}

impl<T: DeserializeOwned + Send + Sync + 'static, Step> FromFields<Step> for T {
    type Fields = T;
    const READS_STEPS: bool = false;

    fn from_fields(fields: T, _: &mut Script<'_, Step>) -> Result<T, Invalid> {
        Ok(fields)
    }
}

/// The rest of a scenario that is being loaded.
#[non_exhaustive]
pub struct Script<'a, Step> {
    /// The steps with their times, in the order written. None is after the end. One inside a
    /// `When` has the time from which it waits.
    pub steps: &'a [(Instant, Step)],
    /// The length of the run.
    pub duration: Duration,
    /// The folder that paths in the scenario are relative to.
    pub folder: &'a Path,
    /// The image of `--image`.
    pub firmware: Option<&'a Firmware>,
    /// For each step, the conditions of the `When`s around it.
    pub(crate) conditions: &'a [Vec<String>],
    pub(crate) notes: Notes,
}

/// What a system has told the engine while loading.
#[derive(Default)]
pub(crate) struct Notes {
    pub files: Vec<PathBuf>,
    pub notices: Vec<String>,
    pub skip_reason: Option<String>,
    pub refusal: Option<InputError>,
    pub start_time: Option<Timestamp>,
    pub pinned_fields: Vec<(String, String)>,
}

impl<Step> Script<'_, Step> {
    /// Whether the step at this position waits for a condition, so that its time is not known.
    pub fn is_conditional(&self, step: usize) -> bool {
        !self.conditions[step].is_empty()
    }

    /// Tells the user of something that was mended or assumed.
    pub fn notice(&mut self, text: impl Into<String>) {
        self.notes.notices.push(text.into());
    }

    /// Names a file that was read, as [`Script::folder`] joined with its name. No result may then
    /// replace it, and a finding refers to it by its full path.
    pub fn depends_on(&mut self, path: PathBuf) {
        self.notes.files.push(path);
    }

    /// Refuses a `field` that names a file with a mistake in it. The user sees `error`, which has
    /// that file's line, if the result is returned.
    pub fn refuse(&mut self, field: &str, error: InputError) -> Invalid {
        Invalid::new(field, self.notes.refusal.insert(error).message.clone())
    }

    /// Says that the scenario is sound, but cannot run on this image or these Lambdas.
    pub fn skip(&mut self, reason: impl Into<String>) {
        self.notes.skip_reason = Some(reason.into());
    }

    /// Gives the date and time at which the run begins, for logs that have dates.
    pub fn set_start_time(&mut self, time: Timestamp) {
        self.notes.start_time = Some(time);
    }

    /// Gives the value, as RON, of a field that the scenario leaves out and whose default depends
    /// on the duration. Exploring and the live twin change the duration, and write this in.
    pub fn pin_field(&mut self, name: &str, value: String) {
        self.notes.pinned_fields.push((name.to_owned(), value));
    }
}
