//! Ed25519 keys and signed images.

use std::path::Path;

use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{Signature, Signer, SigningKey};
use sidetwin_protocol::ota::{MAX_SIGNED_BYTES, SIGNATURE_BYTES};
use sidetwin_scenarios::{InputError, read_text};

const MAX_FILE_BYTES: u64 = 1 << 16;

/// The private key that signs updates.
pub struct PrivateKey(SigningKey);

impl PrivateKey {
    /// A new key from the operating system's randomness.
    pub fn generate() -> Result<Self, InputError> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret)
            .map_err(|error| InputError::new("the random generator", error))?;
        Ok(Self(SigningKey::from_bytes(&secret)))
    }

    /// Reads a PKCS#8 PEM file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let text = read_text(path, MAX_FILE_BYTES)?;
        let lines: Vec<&str> =
            text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        SigningKey::from_pkcs8_pem(&lines.join("\n")).map(Self).map_err(|error| {
            InputError::new(
                path.display(),
                format!("is not an unencrypted Ed25519 key in PKCS#8 PEM: {error}"),
            )
        })
    }

    /// As PKCS#8 PEM. The public key is left out, since OpenSSL 3.0 cannot read the form with it.
    pub fn to_pem(&self) -> String {
        let pair = KeypairBytes { secret_key: self.0.to_bytes(), public_key: None };
        pair.to_pkcs8_pem(LineEnding::LF).expect("32 bytes fit PKCS#8").to_string()
    }

    /// The 32 bytes that a platform is built with.
    pub fn public_key(&self) -> [u8; 32] {
        self.0.verifying_key().to_bytes()
    }

    /// `image` with its signature appended.
    pub fn sign(&self, image: &[u8]) -> Result<Vec<u8>, String> {
        if let Some((body, tail)) = image.split_last_chunk::<{ SIGNATURE_BYTES as usize }>()
            && self.0.verify(body, &Signature::from_bytes(tail)).is_ok()
        {
            return Err("is signed with this key already".to_owned());
        }
        if image.len() > MAX_SIGNED_BYTES as usize {
            return Err(format!(
                "has {} bytes, and the platform checks at most {MAX_SIGNED_BYTES}",
                image.len()
            ));
        }
        Ok([image, &self.0.sign(image).to_bytes()].concat())
    }
}
