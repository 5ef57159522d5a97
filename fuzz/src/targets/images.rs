//! App images as ELF, Intel hex and raw bytes, and the head that the platform reads.

use sidetwin_device_model::board::image::{command_key, rekey, restamp, stand_in};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_platform::image::Header;
use sidetwin_platform::layout::APP;

/// Reading back a whole partition would take most of the fuzzer's time.
const MAX_READ_BACK_BYTES: usize = 4096;

pub fn seeds() -> Vec<Vec<u8>> {
    let image = stand_in(80, 3, 1);
    let hex = AppImage::parse("seed", &image).unwrap().to_hex();
    let utf16 = format!("\u{FEFF}{hex}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let records = [&[2, 0, 0, 4, 0, 9, 80, 0, 0, 0][..], &image, &[0, 0, 0, 1]].concat();
    vec![elf(&image), hex.into(), utf16, records, image, stand_in(40, 4, 2)]
}

/// An Arm executable with one segment and one function.
fn elf(image: &[u8]) -> Vec<u8> {
    let names = b"\0_ZN3app4initE\0";
    let (size, names_size) = (image.len() as u32, names.len() as u32);
    let (segments_at, sections_at, symbols_at, image_at) = (52, 84, 204, 236);
    let words: [&[u32]; 8] = [
        &[0x464C_457F, 0x01_0101, 0, 0, 40 << 16 | 2, 1, APP.start, segments_at, sections_at, 0],
        &[32 << 16 | 52, 40 << 16 | 1, 2 << 16 | 3],
        &[1, image_at, APP.start, APP.start, size, size, 5, 4],
        &[0; 10],
        &[0, 2, 0, 0, symbols_at, 32, 2, 1, 4, 16],
        &[0, 3, 0, 0, image_at + size, names_size, 0, 0, 1, 0],
        &[0; 4],
        &[1, APP.start + 41, 8, 1 << 16 | 0x12],
    ];
    let head: Vec<u8> = words.concat().into_iter().flat_map(u32::to_le_bytes).collect();
    let file = [&head, image, names].concat();
    assert_eq!(AppImage::parse("seed", &file).unwrap().symbols[0].name, "app::init");
    file
}

pub fn check(input: &[u8]) {
    header(input);
    file(input);
    file(as_hex(input).as_bytes());
}

fn header(input: &[u8]) {
    let header = Header::parse(input);
    assert_eq!(Header::accept(input, 3).ok(), header.filter(|header| header.abi == 3));
    if let Some(image) = restamp(input, 9) {
        assert_eq!(Header::parse(&image), header.map(|header| Header { version: 9, ..header }));
    }
    if let Some(image) = rekey(input, Some(&[7; 32])) {
        assert_eq!((command_key(&image), Header::parse(&image)), (Some([7; 32]), header));
    }
}

fn file(input: &[u8]) {
    let image = match AppImage::parse("app", input) {
        Ok(image) => image,
        Err(error) => return assert!(error.message.starts_with("app:"), "{error}"),
    };
    assert!(image.bytes.len() <= APP.len());
    assert_eq!(Header::parse(&image.bytes), Some(image.header));
    if image.bytes.len() <= MAX_READ_BACK_BYTES {
        assert_eq!(AppImage::parse("app", &image.bytes).unwrap().bytes, image.bytes);
        assert_eq!(AppImage::parse("app", image.to_hex().as_bytes()).unwrap().bytes, image.bytes);
    }
}

/// Cuts the input into hex records with the right checksums, which a fuzzer does not guess.
fn as_hex(mut input: &[u8]) -> String {
    let mut text = String::new();
    while let Some(record) = input.first().and_then(|&n| input.split_off(..4 + usize::from(n))) {
        let sum = record.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
        text += &format!(":{}{sum:02x}\n", hex::encode(record));
    }
    text
}
