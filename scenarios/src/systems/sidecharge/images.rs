//! The images that boards start with and that `Deploy` sends.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use ed25519_dalek::{Signer, SigningKey};
use serde::{Deserialize, Serialize};
use sidetwin_cloud_model::Image;
use sidetwin_device_model::board::image;
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::{HEADER_BYTES, Header, VERSION_OFFSET};
use sidetwin_platform::layout::{APP, PAGE_BYTES};
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::ota::{MAX_DELTA_CHUNKS, MAX_IMAGE_BYTES, SIGNATURE_BYTES};
use sidetwin_sim_core::setting::{Invalid, require};

use crate::{Firmware, read_limited};

const DEFAULT_ABI: u32 = 3;
/// Most of this is the recordings of an app that gets every tick.
const EMULATOR_BYTES: usize = 120_000;
/// The model of a flash page also counts the writes to each word.
const PAGE_MEMORY_BYTES: usize = PAGE_BYTES as usize * 5 / 4 + 64;
/// The twin's own signing key, and a stranger's. Neither is a secret.
const TWIN_KEY: [u8; 32] = *b"sidetwin signs its stand-ins: 01";
const FORGER_KEY: [u8; 32] = *b"somebody else signed this one :)";

impl Firmware {
    /// Whether something other than `sidetwin firmware build` made the image.
    pub fn is_foreign(&self) -> bool {
        !Header::parse(&self.image).is_some_and(|header| header.marked)
    }

    /// Whether the image has `key` in it, as bytes or as hex text.
    pub(super) fn contains_key(&self, key: &Key) -> bool {
        let text = hex::encode(key);
        self.image.windows(key.len()).any(|bytes| bytes == key)
            || self.image.windows(text.len()).any(|bytes| bytes.eq_ignore_ascii_case(text.as_ref()))
    }

    /// With `key` in place of its own, if there is one and sidetwin built the image.
    pub(super) fn with_key(&self, key: Option<&Key>) -> Self {
        let rekeyed = key.and_then(|key| image::rekey(&self.image, Some(key)));
        Self { image: rekeyed.map_or_else(|| self.image.clone(), Into::into), ..self.clone() }
    }
}

/// What the app partition holds at the start.
#[derive(Clone, Copy, Default, Deserialize)]
pub(super) enum Installed {
    #[default]
    App,
    Nothing,
    WrongAbi,
}

/// How a deployed image is signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Signature {
    /// By the key that the twin's platform trusts.
    Valid,
    /// By another key.
    Forged,
    /// The file ends in its signature already.
    Included,
}

/// The arguments of `Deploy`, checked.
#[derive(Clone)]
pub(super) struct Release {
    pub version: u8,
    pub changed_chunks: Option<usize>,
    pub file: Option<Arc<[u8]>>,
    pub signature: Option<Signature>,
    pub abi: Option<u32>,
    /// The last baseline and the image made for it, so that a fleet holds one copy.
    pub made: Arc<Mutex<Option<(Image, Image)>>>,
}

/// Makes the images of one scenario.
#[derive(Clone)]
pub(super) struct Images {
    pub abi: u32,
    first: Arc<[u8]>,
    /// A real image's code must stay whole; a stand-in's is noise.
    is_real: bool,
    /// Whether the image is a foreign one, which reports the build number that was compiled in.
    pub is_foreign: bool,
    chunk_bytes: usize,
}

fn unsigned(bytes: impl Into<Arc<[u8]>>) -> Image {
    let bytes = bytes.into();
    Image {
        version: Header::parse(&bytes).map_or(0, |header| header.version),
        bytes,
        signed: false,
    }
}

fn set_abi(bytes: &mut [u8], abi: u32) {
    if let Some(word) = bytes.get_mut(4..8) {
        word.copy_from_slice(&abi.to_le_bytes());
    }
}

/// Writes `version` into the head of an image, if the head has a place for it. Tells whether it has.
fn stamp(bytes: &mut [u8], version: u8) -> bool {
    let has_place = Header::parse(bytes).is_some_and(|header| header.marked || header.abi >= 4);
    if has_place {
        bytes[VERSION_OFFSET] = version;
    }
    has_place
}

impl Images {
    pub fn new(firmware: Option<&Firmware>, app_bytes: usize, chunk_bytes: usize) -> Self {
        let abi = firmware.map_or(DEFAULT_ABI, |firmware| firmware.abi);
        let first = firmware
            .map_or_else(|| image::stand_in(app_bytes, abi, 1).into(), |real| real.image.clone());
        let is_foreign = firmware.is_some_and(Firmware::is_foreign);
        Self { abi, first, is_real: firmware.is_some(), is_foreign, chunk_bytes }
    }

    pub fn public_key() -> [u8; 32] {
        SigningKey::from_bytes(&TWIN_KEY).verifying_key().to_bytes()
    }

    pub fn installed(&self, installed: Installed) -> Image {
        match installed {
            Installed::App => {
                let image = unsigned(self.first.clone());
                // A foreign image that has no number of its own counts as the first build.
                Image { version: image.version.max(self.is_foreign.into()), ..image }
            }
            Installed::Nothing => unsigned([0xFF; HEADER_BYTES]),
            Installed::WrongAbi => {
                let mut bytes = self.first.to_vec();
                set_abi(&mut bytes, self.abi - 1);
                unsigned(bytes)
            }
        }
    }

    /// The app in `flash`, without the blank bytes after it.
    pub fn read_back(flash: &Contents) -> Image {
        let mut bytes = flash.to_vec(APP);
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1));
        unsigned(bytes)
    }

    /// `baseline` with one byte that the device does not have, where no delta will change it.
    pub fn mistaken(&self, baseline: &Image) -> Image {
        let mut bytes = baseline.bytes.to_vec();
        if let Some(spare) =
            bytes.get_mut(HEADER_BYTES + self.chunk_bytes).filter(|_| !self.is_real)
        {
            *spare = !*spare;
        } else {
            bytes.push(0);
        }
        Image { bytes: bytes.into(), ..baseline.clone() }
    }

    pub fn read_file(folder: &Path, name: &str) -> Result<Arc<[u8]>, Invalid> {
        let refuse = |message: String| Invalid::new("file", message);
        let bytes = read_limited(&folder.join(name), MAX_IMAGE_BYTES.into())
            .map_err(|error| refuse(error.message))?;
        match bytes[..] {
            [] => Err(refuse(format!("{name} is empty"))),
            [0x7F, b'E', b'L', b'F', ..] | [b':', b'0' | b'1' | b'2', ..] => {
                Err(refuse(format!("{name} is an ELF or hex file; an update sends the .bin")))
            }
            _ => Ok(bytes.into()),
        }
    }

    /// The image of `release` for a device that has `baseline`.
    pub fn for_release(&self, release: &Release, baseline: &Image) -> Image {
        let mut made = release.made.lock().unwrap_or_else(PoisonError::into_inner);
        made.take_if(|(made_for, _)| made_for != baseline);
        made.get_or_insert_with(|| (baseline.clone(), self.make(release, baseline))).1.clone()
    }

    /// The memory of a board's emulator, if it has one.
    pub fn emulator_bytes(&self) -> usize {
        if self.is_real { EMULATOR_BYTES } else { 0 }
    }

    /// The memory of the flash pages that a board writes to take `release`. Until it writes a
    /// page, it shares it with the other boards.
    pub fn update_bytes(&self, release: &Release) -> usize {
        let size_bytes = release.file.as_ref().unwrap_or(&self.first).len();
        let signature_bytes = release.signature.map_or(0, |_| SIGNATURE_BYTES as usize);
        let pages = (size_bytes + signature_bytes).div_ceil(PAGE_BYTES as usize);
        // The image is staged and then copied, and one more page records that.
        (2 * pages + 1) * PAGE_MEMORY_BYTES
    }

    /// Refuses a release that no image would allow.
    pub fn check(&self, release: &Release) -> Result<(), Invalid> {
        let Some(changed_chunks) = release.changed_chunks else { return Ok(()) };
        if self.is_real {
            return require("changed_chunks", changed_chunks, 1..=MAX_DELTA_CHUNKS as usize);
        }
        if self.spare_chunks(release).is_none() {
            let message = format!(
                "a delta's image has at most {MAX_DELTA_CHUNKS} chunks, and this one has more"
            );
            return Err(Invalid::new("changed_chunks", message));
        }
        require("changed_chunks", changed_chunks, 1..=self.chunks())
    }

    /// Why a real image is too large for `release`, if it is.
    pub fn obstacle(&self, release: &Release) -> Option<String> {
        if !self.is_real || release.file.is_some() {
            return None;
        }
        let Some(changed_chunks) = release.changed_chunks else {
            let size_bytes = self.fresh(release.version).len();
            return (size_bytes > MAX_IMAGE_BYTES as usize).then(|| {
                format!("the image has {size_bytes} B, and an update holds {MAX_IMAGE_BYTES} B")
            });
        };
        // A build number in the head is one changed chunk. The others are appended.
        let appended = changed_chunks - usize::from(stamp(&mut self.first.to_vec(), 0));
        self.spare_chunks(release).is_none_or(|spare| appended > spare).then(|| {
            format!(
                "a delta's image has at most {MAX_DELTA_CHUNKS} chunks; this one has {}, and the \
                 scenario adds {appended}{}",
                self.chunks(),
                if release.signature.is_some() { " and a signature" } else { "" }
            )
        })
    }

    fn chunks(&self) -> usize {
        self.first.len().div_ceil(self.chunk_bytes)
    }

    /// How many chunks a delta's image could have besides the app and its signature.
    fn spare_chunks(&self, release: &Release) -> Option<usize> {
        let signature_chunks =
            release.signature.map_or(0, |_| (SIGNATURE_BYTES as usize).div_ceil(self.chunk_bytes));
        (MAX_DELTA_CHUNKS as usize).checked_sub(self.chunks() + signature_chunks)
    }

    /// The image of `release`, for a device whose deltas are made against `baseline`.
    fn make(&self, release: &Release, baseline: &Image) -> Image {
        let mut bytes = match (&release.file, release.changed_chunks) {
            (Some(file), _) => file.to_vec(),
            (None, None) => self.fresh(release.version),
            (None, Some(chunks)) => self.delta(release.version, chunks, baseline),
        };
        if let Some(abi) = release.abi {
            set_abi(&mut bytes, abi);
        }
        if let Some(signature @ (Signature::Valid | Signature::Forged)) = release.signature {
            let key = if signature == Signature::Valid { TWIN_KEY } else { FORGER_KEY };
            bytes.extend(SigningKey::from_bytes(&key).sign(&bytes).to_bytes());
        }
        Image { bytes: bytes.into(), version: release.version, signed: release.signature.is_some() }
    }

    fn fresh(&self, version: u8) -> Vec<u8> {
        if !self.is_real {
            return image::stand_in(self.first.len(), self.abi, version);
        }
        let mut bytes = self.first.to_vec();
        stamp(&mut bytes, version);
        // A device does not take an image that it runs already. The zero cannot pass for blank flash.
        if bytes == *self.first {
            bytes.extend([version, 0]);
        }
        bytes
    }

    fn delta(&self, version: u8, chunks: usize, baseline: &Image) -> Vec<u8> {
        let base = &baseline.bytes[..];
        let signature_bytes = if baseline.signed { SIGNATURE_BYTES as usize } else { 0 };
        let code = &base[..base.len().saturating_sub(signature_bytes)];
        let is_usable = Header::parse(code).is_some_and(|header| header.marked || self.is_real);
        let mut bytes = if is_usable { code.to_vec() } else { self.fresh(version) };
        set_abi(&mut bytes, self.abi);
        let is_stamped = stamp(&mut bytes, version);
        if !self.is_real {
            image::alter(&mut bytes, base, chunks, self.chunk_bytes);
            return bytes;
        }
        let code_bytes = bytes.len();
        image::extend(&mut bytes, base, chunks, self.chunk_bytes);
        // Without this, two builds made from one baseline would be the same bytes.
        if !is_stamped && let [.., last] = &mut bytes[code_bytes..] {
            *last = version;
        }
        bytes
    }
}
