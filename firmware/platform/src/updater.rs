//! The OTA protocol, from START to a validated image.

use ed25519_dalek::{Signature, VerifyingKey};
use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::{
    self, CRC32, MAX_IMAGE_BYTES, MAX_SIGNED_BYTES, Phase, Reply, Request, SIGNATURE_BYTES, Start,
    Status,
};

use crate::image::{HEADER_BYTES, Header};
use crate::layout::{APP, PAGE_BYTES, STAGING};
use crate::{Installer, Settings, Transfer, flash};

/// Lets COMPLETE, and its link retries, get out before the reboot.
const APPLY_DELAY_MS: u32 = 15_000;

#[derive(Default)]
pub(crate) struct Updater {
    pub phase: Phase,
    pub transfer: Option<Transfer>,
    completed_ms: u32,
}

impl Updater {
    pub fn new(phase: Phase) -> Self {
        Self { phase, ..Self::default() }
    }

    pub fn handle<F: NorFlash>(
        &mut self,
        flash: &mut F,
        installer: &mut impl Installer,
        settings: &Settings,
        now_ms: u32,
        frame: &[u8],
    ) -> Option<Reply> {
        match (Request::decode(frame), frame) {
            (Some(Request::Start(start)), _) => {
                Some(self.on_start(flash, installer, settings, start))
            }
            (Some(Request::Chunk { index, data }), _) => {
                let (Phase::Receiving, Some(transfer)) = (self.phase, &mut self.transfer) else {
                    return Some(ack(Status::NoSession, 0));
                };
                let status = transfer.store(flash, index, data);
                if transfer.received() < transfer.start().chunks {
                    return Some(ack(status, transfer.received()));
                }
                let (status, crc32) = validate(flash, installer, settings, transfer)
                    .unwrap_or((Status::FlashError, 0));
                self.phase = if status == Status::Ok { Phase::Complete } else { Phase::Error };
                self.completed_ms = now_ms;
                Some(Reply::Complete { status, crc32 })
            }
            (Some(Request::Abort), _) => {
                if self.phase != Phase::Applying {
                    *self = Self::default();
                }
                None
            }
            (None, [ota::MAGIC, Request::START, ..]) => Some(ack(Status::SizeError, 0)),
            (None, [ota::MAGIC, Request::CHUNK, ..]) => {
                Some(ack(Status::SizeError, self.transfer.as_ref().map_or(0, Transfer::received)))
            }
            (None, _) => None,
        }
    }

    fn on_start(
        &mut self,
        flash: &mut impl NorFlash,
        installer: &mut impl Installer,
        settings: &Settings,
        start: Start,
    ) -> Reply {
        if matches!(self.phase, Phase::Complete | Phase::Applying) {
            return ack(Status::NoSession, 0);
        }
        // This is how the cloud learns of a success whose COMPLETE was lost.
        let installed = (1..=MAX_IMAGE_BYTES).contains(&start.size_bytes)
            && flash::crc32(flash, APP.start, start.size_bytes).is_ok_and(|crc| crc == start.crc32);
        if installed {
            return Reply::Complete { status: Status::Ok, crc32: start.crc32 };
        }
        if let (Phase::Receiving, Some(open)) = (self.phase, &self.transfer)
            && *open.start() == start
        {
            return ack(Status::Ok, open.received());
        }
        let Some(transfer) = Transfer::new(start) else { return ack(Status::SizeError, 0) };
        if !signature_can_pass(settings, &start) {
            return ack(Status::SignatureError, 0);
        }
        let mut pages =
            (STAGING.start..STAGING.start + start.size_bytes).step_by(PAGE_BYTES as usize);
        if installer.release_staging(flash).is_err()
            || pages.any(|page| flash::erase_page(flash, page).is_err())
        {
            (self.phase, self.transfer) = (Phase::Error, None);
            return ack(Status::FlashError, 0);
        }
        (self.phase, self.transfer) = (Phase::Receiving, Some(transfer));
        ack(Status::Ok, 0)
    }

    /// The time until a validated image is to be applied.
    pub fn apply_in_ms(&self, now_ms: u32) -> Option<u32> {
        let waited_ms = now_ms.wrapping_sub(self.completed_ms);
        (self.phase == Phase::Complete).then_some(APPLY_DELAY_MS.saturating_sub(waited_ms))
    }

    pub fn status(&self) -> Reply {
        let (received, chunks, version) = self.transfer.as_ref().map_or((0, 0, 0), |transfer| {
            (transfer.received(), transfer.start().chunks, transfer.start().version)
        });
        Reply::Status { phase: self.phase, received, chunks, version }
    }
}

fn ack(status: Status, received: u16) -> Reply {
    Reply::Ack { status, next: received, received }
}

/// Refusing at START spares hours of transfer for an image that would be refused at the end.
fn signature_can_pass(settings: &Settings, start: &Start) -> bool {
    if !start.signed {
        return !settings.require_signature;
    }
    // The deployed limit counts the signature in a delta, but not in a full image.
    let is_delta = u32::from(start.chunks) * u32::from(start.chunk_bytes) < start.size_bytes;
    let limit_bytes = MAX_SIGNED_BYTES + if is_delta { 0 } else { SIGNATURE_BYTES };
    settings.public_key.is_some() && (SIGNATURE_BYTES + 1..=limit_bytes).contains(&start.size_bytes)
}

/// The verdict on a fully received image, and its checksum.
fn validate<F: NorFlash>(
    flash: &mut F,
    installer: &mut impl Installer,
    settings: &Settings,
    transfer: &mut Transfer,
) -> Result<(Status, u32), F::Error> {
    installer.stage(flash, transfer)?;
    let start = *transfer.start();
    let mut digest = CRC32.digest();
    transfer.scan(flash, 0..start.size_bytes, |bytes| digest.update(bytes))?;
    let crc32 = digest.finalize();
    let mut head = [0; HEADER_BYTES];
    let head = &mut head[..HEADER_BYTES.min(start.size_bytes as usize)];
    transfer.read(flash, 0, head)?;
    let status = if crc32 != start.crc32 {
        Status::CrcError
    } else if start.signed && !installer.is_signature_good(flash, settings, transfer)? {
        Status::SignatureError
    } else if Header::accept(head, settings.abi).is_err() {
        // The wire has no code for a wrong ABI.
        Status::SizeError
    } else {
        Status::Ok
    };
    Ok((status, crc32))
}

pub(crate) fn signature_is_good<F: NorFlash>(
    flash: &mut F,
    settings: &Settings,
    transfer: &Transfer,
) -> Result<bool, F::Error> {
    let signed_bytes = transfer.start().size_bytes - SIGNATURE_BYTES;
    let mut signature = [0; SIGNATURE_BYTES as usize];
    transfer.read(flash, signed_bytes, &mut signature)?;
    let key = settings.public_key.and_then(|key| VerifyingKey::from_bytes(&key).ok());
    let verifier = key.and_then(|key| key.verify_stream(&Signature::from_bytes(&signature)).ok());
    let Some(mut verifier) = verifier else { return Ok(false) };
    transfer.scan(flash, 0..signed_bytes, |bytes| verifier.update(bytes))?;
    Ok(verifier.finalize_and_verify().is_ok())
}
