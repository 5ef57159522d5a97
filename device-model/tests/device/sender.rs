//! The cloud's side of an update, written without the protocol crate.

use ed25519_dalek::{Signer, SigningKey};
use sidetwin_device_model::board::{Design, image};

use crate::rig::{Rig, bytes, design_with};

/// The key pair of RFC 8032's first test vector.
const SECRET_KEY: &str = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60";
const PUBLIC_KEY: &str = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";

pub fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}

#[test]
fn the_reference_crc_gives_the_standard_check_value() {
    assert_eq!(crc32(b"123456789"), 0xCBF4_3926);
}

pub fn sign(image: &[u8]) -> Vec<u8> {
    let key = SigningKey::from_bytes(&bytes(SECRET_KEY).try_into().unwrap());
    [image, &key.sign(image).to_bytes()].concat()
}

/// A board that runs `app` and knows the public key.
pub fn keyed_design(app: &[u8]) -> Design {
    let mut design = design_with(app);
    design.platform.public_key = bytes(PUBLIC_KEY).try_into().ok();
    design
}

pub fn app(size_bytes: usize, version: u8) -> Vec<u8> {
    image::stand_in(size_bytes, 3, version)
}

pub fn start_frame(size_bytes: u32, chunks: u16, chunk_bytes: u16, crc32: u32) -> Vec<u8> {
    let (size, crc) = (size_bytes.to_le_bytes(), crc32.to_le_bytes());
    let (chunks, chunk_bytes) = (chunks.to_le_bytes(), chunk_bytes.to_le_bytes());
    [&[0x20, 0x01][..], &size, &chunks, &chunk_bytes, &crc, &[2, 0, 0, 0]].concat()
}

pub struct Update {
    pub image: Vec<u8>,
    pub indexes: Vec<u16>,
    pub chunk_bytes: usize,
    pub signed: bool,
    pub crc32: u32,
}

impl Update {
    /// The chunks of `image` that differ from `base`.
    pub fn new(base: &[u8], image: Vec<u8>, chunk_bytes: usize) -> Self {
        let differs = |index: &usize| {
            let range = index * chunk_bytes..image.len().min((index + 1) * chunk_bytes);
            base.get(range.clone()) != Some(&image[range])
        };
        let indexes = (0..image.len().div_ceil(chunk_bytes)).filter(differs);
        let indexes = indexes.map(|index| index as u16).collect();
        Self { crc32: crc32(&image), image, indexes, chunk_bytes, signed: false }
    }

    pub fn full(image: Vec<u8>) -> Self {
        Self::new(&[], image, 15)
    }

    /// Build 2 of `base`, with the bytes at `offsets` changed too.
    pub fn delta(base: &[u8], offsets: &[usize]) -> Self {
        let mut image = base.to_vec();
        image[36] = 2;
        for &offset in offsets {
            image[offset] ^= 0x55;
        }
        Self::new(base, image, 15)
    }

    pub fn marked_signed(self) -> Self {
        Self { signed: true, ..self }
    }

    pub fn start(&self) -> Vec<u8> {
        let (size_bytes, chunks) = (self.image.len() as u32, self.indexes.len() as u16);
        let mut frame = start_frame(size_bytes, chunks, self.chunk_bytes as u16, self.crc32);
        frame.extend(self.signed.then_some(0x01));
        frame
    }

    pub fn chunk(&self, index: u16) -> Vec<u8> {
        let data = self.image.chunks(self.chunk_bytes).nth(index.into()).unwrap();
        [&[0x20, 0x02][..], &index.to_le_bytes(), data].concat()
    }

    /// Sends until the device refuses, falls silent or has it all. Gives its last reply.
    pub fn send(&self, rig: &mut Rig) -> Vec<u8> {
        let mut reply = rig.send(&self.start());
        for &index in &self.indexes {
            if !reply.starts_with(&[0x20, 0x80, 0]) {
                break;
            }
            reply = rig.send(&self.chunk(index));
        }
        reply
    }

    /// COMPLETE with this status and the image's true checksum.
    pub fn complete(&self, status: u8) -> Vec<u8> {
        [&[0x20, 0x81, status][..], &crc32(&self.image).to_le_bytes()].concat()
    }
}

/// Whether the app's pages hold `image` and nothing else, and it runs.
pub fn runs(rig: &Rig, image: &[u8]) -> bool {
    let mut expected = image.to_vec();
    expected.resize(image.len().max(0x4000), 0xFF);
    rig.app_version() == Some(image[36])
        && rig.board.flash.contents.to_vec(0x9_0000..0x9_0000 + expected.len() as u32) == expected
}

/// At 1 s, with the link down, so that the app sends nothing.
pub fn booted(design: Design) -> Rig {
    let mut rig = Rig::new(design);
    rig.run_to(1_000);
    rig
}
