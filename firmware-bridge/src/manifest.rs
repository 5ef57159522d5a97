//! The record of a verification, bound to the bytes that were verified.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sidetwin_scenarios::{InputError, read_text};

use crate::AppImage;

/// Rises only when a reader of the old format would misread the new.
pub const FORMAT: u32 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// How one scenario came out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "result", rename_all = "snake_case")]
pub enum Finding {
    /// The image did exactly what the host build did.
    Same {
        /// The digest of both runs.
        digest: String,
    },
    /// It did not.
    Different {
        /// The host build's first line that the image lacks.
        host: String,
        /// The image's line in its place.
        image: String,
    },
    /// The host build itself fails the scenario.
    Failed,
    /// It was not run.
    Skipped {
        /// Why.
        reason: String,
    },
}

/// One scenario of a manifest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// Its name in the library.
    pub name: String,
    /// How it came out.
    #[serde(flatten)]
    pub finding: Finding,
}

/// What `verify` found. It guards against mistakes, not forgery: it is not signed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    /// [`FORMAT`].
    pub format: u32,
    /// The release of sidetwin that wrote it.
    pub sidetwin: String,
    /// Of the image's bytes, whatever its file format.
    pub image_sha256: String,
    /// The image's length.
    pub image_bytes: usize,
    /// The image's build number.
    pub app_version: u8,
    /// The image's ABI.
    pub abi: u32,
    /// Whether something was compared, and nothing differed or failed.
    pub passed: bool,
    /// Every scenario, skipped ones too.
    pub scenarios: Vec<Entry>,
}

impl Manifest {
    /// The manifest of `image`, given these findings.
    pub fn new(image: &AppImage, scenarios: Vec<Entry>) -> Self {
        Self {
            format: FORMAT,
            sidetwin: env!("CARGO_PKG_VERSION").to_owned(),
            image_sha256: image.sha256(),
            image_bytes: image.bytes.len(),
            app_version: image.header.version,
            abi: image.header.abi,
            passed: all_agree(&scenarios),
            scenarios,
        }
    }

    /// Where the manifest of an image file is kept. One serves `app.elf`, `app.bin` and `app.hex`.
    pub fn path_beside(image: &Path) -> PathBuf {
        image.with_extension("manifest.json")
    }

    /// As the text of its file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("plain data") + "\n"
    }

    /// Reads a manifest.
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
            FORMAT => serde_json::from_str(&text).map_err(misread),
            other => Err(InputError::new(
                &name,
                format!("has format {other}, and this sidetwin reads {FORMAT}"),
            )),
        }
    }

    /// Why this manifest does not vouch for `image`, if it does not.
    pub fn objection(&self, image: &AppImage) -> Option<&'static str> {
        if !self.image_sha256.eq_ignore_ascii_case(&image.sha256()) {
            Some("is for other bytes than this image's")
        } else if !self.passed || !all_agree(&self.scenarios) {
            Some("says that this image failed verification")
        } else {
            None
        }
    }
}

fn all_agree(scenarios: &[Entry]) -> bool {
    let mut run = scenarios
        .iter()
        .filter(|entry| !matches!(entry.finding, Finding::Skipped { .. }))
        .peekable();
    run.peek().is_some() && run.all(|entry| matches!(entry.finding, Finding::Same { .. }))
}
