//! The record of a verification, bound to the bytes that were verified.

mod format_1;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sidetwin_scenarios::{InputError, read_text};

pub use format_1::{Entry, FORMAT, Finding, Manifest};

use crate::AppImage;

/// Format 2 adds fields, and the result `passed`, which a reader of format 1 does not know.
const LATEST_FORMAT: u32 = 2;
const MAX_FILE_BYTES: u64 = 16 << 20;

/// How one scenario came out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "result", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// The image passed the scenario.
    Passed {
        /// The digest of the run.
        digest: String,
        /// The run's warnings, in words.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<String>,
    },
    /// The scenario passed, and the image did exactly what the host build did.
    Same {
        /// The digest of both runs.
        digest: String,
        /// The run's warnings, in words.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<String>,
    },
    /// The image differed from the host build.
    Different {
        /// The host build's first line that the image lacks.
        host: String,
        /// The image's line in its place.
        image: String,
    },
    /// The scenario failed.
    Failed {
        /// Each check that broke, in words.
        #[serde(default)]
        causes: Vec<String>,
    },
    /// The scenario was not run.
    Skipped {
        /// The reason.
        reason: String,
    },
}

/// One scenario of a verification.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScenarioResult {
    /// The scenario's name in the library, or its path.
    pub name: String,
    /// The SHA-256 of its text. Format 1 has none.
    pub sha256: Option<String>,
    /// The wiring that it ran on. Format 1 has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wiring: Option<String>,
    /// The invariants that it is meant to break.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub violates: Vec<String>,
    /// The scenario's result.
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// Where an image behaves differently from an earlier one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The SHA-256 of the earlier image.
    pub image_sha256: String,
    /// How many scenarios both images ran.
    pub compared: usize,
    /// The first difference of each scenario that has one.
    pub differences: Vec<Difference>,
}

/// The first point at which two images part in one scenario.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Difference {
    /// The scenario's name in the library, or its path.
    pub scenario: String,
    /// What happened there with the earlier image.
    pub old: String,
    /// What happened there with the verified image.
    pub new: String,
}

/// What `verify` found. It guards against mistakes, not forgery: it is not signed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verification {
    /// The format of the file, 1 or 2.
    pub format: u32,
    /// The release of sidetwin that wrote it.
    pub sidetwin: String,
    /// The SHA-256 of the image's bytes, whatever its file format.
    pub image_sha256: String,
    /// The image's length.
    pub image_bytes: usize,
    /// The build number in the image's head, or 0.
    pub app_version: u8,
    /// The image's ABI.
    pub abi: u32,
    /// Whether something was run, and nothing differed or failed.
    pub passed: bool,
    /// The wirings on which the image passed every scenario, at least one of them without
    /// breaking an invariant.
    #[serde(default)]
    pub wirings: Vec<String>,
    /// The fields that were replaced in every scenario, as `FIELD=VALUE`.
    #[serde(default)]
    pub overrides: Vec<String>,
    /// Every scenario, skipped ones too.
    pub scenarios: Vec<ScenarioResult>,
    /// The comparison with an earlier image, if one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub against: Option<Comparison>,
}

impl Outcome {
    /// Whether the scenario ran and passed.
    pub fn is_pass(&self) -> bool {
        matches!(self, Self::Passed { .. } | Self::Same { .. })
    }

    /// Whether the scenario was not run.
    pub fn is_skip(&self) -> bool {
        matches!(self, Self::Skipped { .. })
    }
}

impl Verification {
    pub(crate) fn new(image: &AppImage, scenarios: Vec<ScenarioResult>) -> Self {
        Self {
            format: LATEST_FORMAT,
            sidetwin: env!("CARGO_PKG_VERSION").to_owned(),
            image_sha256: image.sha256(),
            image_bytes: image.bytes.len(),
            app_version: image.header.version,
            abi: image.header.abi,
            passed: all_pass(&scenarios),
            wirings: passed_wirings(&scenarios),
            overrides: Vec::new(),
            scenarios,
            against: None,
        }
    }

    /// Where the manifest of an image file is kept. One serves `app.elf`, `app.bin` and `app.hex`.
    pub fn path_beside(image: &Path) -> PathBuf {
        image.with_extension("manifest.json")
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        to_json(self)
    }

    /// Reads a manifest of any format.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        #[derive(Deserialize)]
        struct Head {
            format: u32,
        }
        let (name, text) = (path.display(), read_text(path, MAX_FILE_BYTES)?);
        let misread = |error: serde_json::Error| {
            InputError::new(&name, format!("is not a manifest: {error}"))
        };
        match serde_json::from_str::<Head>(&text).map_err(misread)?.format {
            1..=LATEST_FORMAT => serde_json::from_str(&text).map_err(misread),
            other => Err(InputError::new(
                &name,
                format!("has format {other}, and this sidetwin reads 1 to {LATEST_FORMAT}"),
            )),
        }
    }

    /// Why this does not vouch for `image`, if it does not.
    pub fn objection(&self, image: &AppImage) -> Option<&'static str> {
        if !self.image_sha256.eq_ignore_ascii_case(&image.sha256()) {
            Some("is for other bytes than this image's")
        } else if !self.passed || !all_pass(&self.scenarios) {
            Some("says that this image failed verification")
        } else {
            None
        }
    }
}

fn to_json(manifest: &impl Serialize) -> String {
    serde_json::to_string_pretty(manifest).expect("plain data") + "\n"
}

fn all_pass(results: &[ScenarioResult]) -> bool {
    let mut ran = results.iter().filter(|result| !result.outcome.is_skip()).peekable();
    ran.peek().is_some() && ran.all(|result| result.outcome.is_pass())
}

/// A scenario that passes by breaking an invariant shows a flaw of its wiring, so it does not
/// speak for that wiring.
fn passed_wirings(results: &[ScenarioResult]) -> Vec<String> {
    let mut by_wiring: BTreeMap<&String, Vec<&ScenarioResult>> = BTreeMap::new();
    for result in results.iter().filter(|result| !result.outcome.is_skip()) {
        if let Some(wiring) = &result.wiring {
            by_wiring.entry(wiring).or_default().push(result);
        }
    }
    by_wiring.retain(|_, results| {
        results.iter().all(|result| result.outcome.is_pass())
            && results.iter().any(|result| result.violates.is_empty())
    });
    by_wiring.into_keys().cloned().collect()
}
