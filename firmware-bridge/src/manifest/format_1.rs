//! The types of the first release. They hold what format 1 could say.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sidetwin_scenarios::InputError;

use super::{Outcome, ScenarioResult, Verification};
use crate::AppImage;

/// The format that a [`Manifest`] is written in.
pub const FORMAT: u32 = 1;

/// How one scenario came out, in format 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "result", rename_all = "snake_case")]
pub enum Finding {
    /// The image did what it should: exactly what the host build did, if the two were compared.
    Same {
        /// The digest of the run.
        digest: String,
    },
    /// The image differed from the host build.
    Different {
        /// The host build's first line that the image lacks.
        host: String,
        /// The image's line in its place.
        image: String,
    },
    /// The scenario failed.
    Failed,
    /// The scenario was not run.
    Skipped {
        /// The reason.
        reason: String,
    },
}

/// One scenario of a [`Manifest`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The scenario's name in the library, or its path.
    pub name: String,
    /// The scenario's result.
    #[serde(flatten)]
    pub finding: Finding,
}

/// The part of a [`Verification`] that format 1 has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    /// [`FORMAT`].
    pub format: u32,
    /// The release of sidetwin that wrote it.
    pub sidetwin: String,
    /// The SHA-256 of the image's bytes, whatever its file format.
    pub image_sha256: String,
    /// The image's length.
    pub image_bytes: usize,
    /// The image's build number.
    pub app_version: u8,
    /// The image's ABI.
    pub abi: u32,
    /// Whether something was run, and nothing differed or failed.
    pub passed: bool,
    /// Every scenario, skipped ones too.
    pub scenarios: Vec<Entry>,
}

impl From<ScenarioResult> for Entry {
    fn from(result: ScenarioResult) -> Self {
        let finding = match result.outcome {
            Outcome::Passed { digest, .. } | Outcome::Same { digest, .. } => {
                Finding::Same { digest }
            }
            Outcome::Different { host, image } => Finding::Different { host, image },
            Outcome::Failed { .. } => Finding::Failed,
            Outcome::Skipped { reason } => Finding::Skipped { reason },
        };
        Self { name: result.name, finding }
    }
}

impl From<Entry> for ScenarioResult {
    fn from(entry: Entry) -> Self {
        let outcome = match entry.finding {
            Finding::Same { digest } => Outcome::Same { digest, warnings: Vec::new() },
            Finding::Different { host, image } => Outcome::Different { host, image },
            Finding::Failed => Outcome::Failed { causes: Vec::new() },
            Finding::Skipped { reason } => Outcome::Skipped { reason },
        };
        Self { name: entry.name, sha256: None, wiring: None, violates: Vec::new(), outcome }
    }
}

impl From<Verification> for Manifest {
    fn from(verification: Verification) -> Self {
        Self {
            format: FORMAT,
            sidetwin: verification.sidetwin,
            image_sha256: verification.image_sha256,
            image_bytes: verification.image_bytes,
            app_version: verification.app_version,
            abi: verification.abi,
            passed: verification.passed,
            scenarios: verification.scenarios.into_iter().map(Entry::from).collect(),
        }
    }
}

impl Manifest {
    /// The manifest of `image`, given these findings.
    pub fn new(image: &AppImage, scenarios: Vec<Entry>) -> Self {
        Verification::new(image, scenarios.into_iter().map(Into::into).collect()).into()
    }

    /// The same as [`Verification::path_beside`].
    pub fn path_beside(image: &Path) -> PathBuf {
        Verification::path_beside(image)
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        super::to_json(self)
    }

    /// Reads a manifest of any format.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Verification::read(path).map(Self::from)
    }

    /// Why this manifest does not vouch for `image`, if it does not.
    pub fn objection(&self, image: &AppImage) -> Option<&'static str> {
        let results = self.scenarios.iter().cloned().map(Into::into).collect();
        let mut verification = Verification::new(image, results);
        verification.image_sha256.clone_from(&self.image_sha256);
        verification.passed = self.passed;
        verification.objection(image)
    }
}
