//! Tells which images a platform may boot: `only-trusted`.

use ed25519_dalek::{Signature, Verifier, VerifyingKey};
use sidetwin_cloud_model::Image;
use sidetwin_platform::Settings;

/// Why a platform with these `settings` must refuse `image`, if it must.
pub(super) fn objection(image: &Image, settings: &Settings) -> Option<&'static str> {
    if !image.signed {
        return settings.require_signature.then_some("has no signature, and one is required");
    }
    let verifies = || {
        let (code, signature) = image.bytes.split_last_chunk()?;
        let key = VerifyingKey::from_bytes(&settings.public_key?).ok()?;
        key.verify(code, &Signature::from_bytes(signature)).ok()
    };
    verifies().is_none().then_some("has a wrong signature")
}
