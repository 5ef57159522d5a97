//! App images for updates to move, and a board's flash as it leaves the factory.

use sidetwin_platform::image::{
    HEADER_BYTES, Header, KEY_OFFSET, KEY_SLOT_BYTES, MAGIC, MARK, VERSION_OFFSET,
};
use sidetwin_platform::layout::{self, APP};
use sidetwin_protocol::auth::Key;
use sidetwin_sim_core::Stream;

use crate::flash::Contents;

/// Magic and table version, which every app of one ABI shares.
const FIXED_BYTES: usize = 8;

/// An image with a valid head and meaningless code, for runs of the host build. `size_bytes` is
/// at least [`HEADER_BYTES`].
pub fn stand_in(size_bytes: usize, abi: u32, version: u8) -> Vec<u8> {
    let mut image = vec![0; size_bytes.max(HEADER_BYTES)];
    Stream::new(0, version.into(), "stand-in image").fill(&mut image);
    image[..4].copy_from_slice(&MAGIC.to_le_bytes());
    image[4..FIXED_BYTES].copy_from_slice(&abi.to_le_bytes());
    image[VERSION_OFFSET] = version;
    image[VERSION_OFFSET + 1..HEADER_BYTES].copy_from_slice(&MARK);
    image
}

/// `image` with another build number, if sidetwin made it.
pub fn restamp(image: &[u8], version: u8) -> Option<Vec<u8>> {
    Header::parse(image).filter(|header| header.marked)?;
    let mut image = image.to_vec();
    image[VERSION_OFFSET] = version;
    Some(image)
}

/// The command key of a real image that sidetwin built.
pub fn command_key(image: &[u8]) -> Option<Key> {
    Header::parse(image).filter(|header| header.marked)?;
    let [1, 0, 0, 0, key @ ..] = image.get(KEY_OFFSET..KEY_OFFSET + KEY_SLOT_BYTES)? else {
        return None;
    };
    key.try_into().ok()
}

/// A real `image` with another command key, or none, if sidetwin built it.
pub fn rekey(image: &[u8], key: Option<&Key>) -> Option<Vec<u8>> {
    Header::parse(image).filter(|header| header.marked)?;
    let mut image = image.to_vec();
    let slot = image.get_mut(KEY_OFFSET..KEY_OFFSET + KEY_SLOT_BYTES)?;
    slot[..4].copy_from_slice(&u32::from(key.is_some()).to_le_bytes());
    slot[4..].copy_from_slice(key.unwrap_or(&[0; 32]));
    Some(image)
}

/// Whether each chunk of `image` differs from `base`, which is padded as flash is.
pub fn differing<'a>(
    base: &'a [u8],
    image: &'a [u8],
    chunk_bytes: usize,
) -> impl Iterator<Item = bool> + 'a {
    image.chunks(chunk_bytes).zip((0..).step_by(chunk_bytes)).map(|(chunk, offset)| {
        chunk.iter().zip(offset..).any(|(byte, at)| byte != base.get(at).unwrap_or(&0xFF))
    })
}

/// Changes the code of a stand-in `image`, from the end, until `chunks` chunks differ from
/// `base`, or all do.
pub fn alter(image: &mut [u8], base: &[u8], chunks: usize, chunk_bytes: usize) {
    let differs: Vec<bool> = differing(base, image, chunk_bytes).collect();
    let missing = chunks.saturating_sub(differs.iter().filter(|&&differs| differs).count());
    let size_bytes = image.len();
    let is_code = |at: &usize| *at >= FIXED_BYTES && !(VERSION_OFFSET..HEADER_BYTES).contains(at);
    let same = (0..differs.len()).rev().filter(|&index| !differs[index]);
    let spots = same.filter_map(|index| {
        (index * chunk_bytes..size_bytes.min((index + 1) * chunk_bytes)).find(is_code)
    });
    for at in spots.take(missing) {
        image[at] = image[at].wrapping_add(1);
    }
}

/// Appends unused bytes to a real `image` until `chunks` chunks differ from `base`. Its code
/// stays whole.
pub fn extend(image: &mut Vec<u8>, base: &[u8], chunks: usize, chunk_bytes: usize) {
    let differs: Vec<bool> = differing(base, image, chunk_bytes).collect();
    let missing = chunks.saturating_sub(differs.iter().filter(|&&differs| differs).count());
    let base_at = |at: usize| base.get(at).copied().unwrap_or(0xFF);
    if missing > 0 {
        let first = differs.len() * chunk_bytes;
        image.extend((image.len()..first).map(base_at));
        image.extend((first..first + missing * chunk_bytes).map(|at| base_at(at).wrapping_add(1)));
    }
}

/// The flash of a provisioned board that runs `app`. The platform's code is not in it, since the
/// twin runs that as host code; the keys are stand-ins.
pub fn factory_flash(app: &[u8]) -> Contents {
    let mut flash = Contents::default();
    let table = [layout::PLATFORM_MAGIC, layout::PLATFORM_TABLE_VERSION].map(u32::to_le_bytes);
    flash.program(layout::PLATFORM_TABLE, table.as_flattened());
    flash.program(APP.start, app);
    provision(&mut flash);
    flash
}

/// Where a real board has the two parts of its registration, and its credentials.
const KEY_ADDRESSES: [u32; 3] =
    [layout::SIDEWALK_KEYS.start, layout::UNIQUE_KEY.start, layout::CREDENTIALS.start];
const STAND_IN_KEY: [u8; 32] = [0x5A; 32];

pub(super) fn provision(flash: &mut Contents) {
    flash.erase(layout::SIDEWALK_KEYS);
    flash.erase(layout::CREDENTIALS);
    for address in KEY_ADDRESSES {
        flash.program(address, &STAND_IN_KEY);
    }
}

/// Sidewalk needs all three.
pub(super) fn has_keys(flash: &Contents) -> bool {
    KEY_ADDRESSES.iter().all(|&address| flash.to_vec(address..address + 32) == STAND_IN_KEY)
}
