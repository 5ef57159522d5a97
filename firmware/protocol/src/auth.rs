//! Tags on charge commands: HMAC-SHA256, cut to eight bytes.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

/// The length of a tag.
pub const TAG_BYTES: usize = 8;

/// The secret that device and cloud share.
pub type Key = [u8; 32];

fn mac(key: &Key, body: &[u8]) -> Hmac<Sha256> {
    // HMAC pads its key to one block with zeros; doing so here avoids a fallible constructor.
    let mut block = [0; 64];
    block[..key.len()].copy_from_slice(key);
    Hmac::<Sha256>::new(&block.into()).chain_update(body)
}

/// The tag for `body`.
pub fn tag(key: &Key, body: &[u8]) -> [u8; TAG_BYTES] {
    let whole = mac(key, body).finalize().into_bytes();
    core::array::from_fn(|index| whole[index])
}

/// Whether `tag` belongs to `body`. The comparison takes constant time.
pub fn verify(key: &Key, body: &[u8], tag: &[u8]) -> bool {
    tag.len() == TAG_BYTES && mac(key, body).verify_truncated_left(tag).is_ok()
}
