//! Reading image files and manifests.

use proptest::prelude::*;
use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::manifest::{Entry, Finding, Manifest};

use crate::image;

const BASE: &str = ":020000040009F1";
const HEAD: &str = ":080000005050415303000000C1";
const TAIL: &str = ":020030000102CB";
const END: &str = ":00000001FF";

#[test]
fn hex_gaps_read_as_erased_flash_in_any_encoding() {
    let expected = [&b"PPAS\x03\0\0\0"[..], &[0xFF; 40], &[1, 2]].concat();
    let text = [BASE, HEAD, "", TAIL, END].join("\r\n");
    let utf16: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [text.as_bytes(), text.to_lowercase().as_bytes(), &utf16] {
        assert_eq!(AppImage::parse("a.hex", file).unwrap().bytes, expected);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (file, cause) in [
        (String::new(), "a: is not an app"),
        ([BASE, HEAD, TAIL].join("\n"), "a: is cut short"),
        ([BASE, &HEAD.replace("53", "54"), END].join("\n"), "a:2: bad hex record"),
        ([HEAD, END].join("\n"), "a:1: has bytes at 0x0..0x8, outside"),
        ([BASE, HEAD, ":0100000000FF", END].join("\n"), "a:3: gives two values"),
        ([BASE, HEAD, END, TAIL].join("\n"), "a:4: a record follows"),
        ("\x7FELF".to_owned(), "a: is not a 32-bit"),
        ("PPAS".repeat(70_000), "a: has bytes at 0x90000"),
    ] {
        let error = AppImage::parse("a", file.as_bytes()).unwrap_err();
        assert!(error.message.starts_with(cause), "{error}");
    }
}

proptest! {
    #[test]
    fn hex_reads_back_and_a_damaged_one_is_never_misread(
        size_bytes in prop_oneof![40..200usize, 65_500..65_600usize], at in any::<prop::sample::Index>(), byte: u8,
    ) {
        let original = image(size_bytes, 1);
        let mut hex = original.to_hex().into_bytes();
        prop_assert_eq!(&AppImage::parse("a", &hex).unwrap(), &original);
        *at.get_mut(&mut hex) = byte;
        prop_assert!(AppImage::parse("a", &hex).map_or(true, |read| read == original));
    }
}

#[test]
fn a_manifest_vouches_only_for_its_own_bytes_after_a_real_pass() {
    let (own, other) = (image(100, 1), image(100, 2));
    let same = || Finding::Same { digest: String::new() };
    let skipped = || Finding::Skipped { reason: String::new() };
    for (findings, vouches) in [
        (vec![same(), skipped()], true),
        (vec![skipped()], false),
        (vec![same(), Finding::Failed], false),
        (vec![same(), Finding::Different { host: String::new(), image: String::new() }], false),
    ] {
        let entries = findings.into_iter().map(|finding| Entry { name: "a".into(), finding });
        let manifest = Manifest::new(&own, entries.collect());
        assert_eq!((manifest.passed, manifest.objection(&own).is_none()), (vouches, vouches));
        assert!(manifest.objection(&other).is_some());
    }
}

#[test]
fn format_1_is_read_and_a_later_one_is_refused() {
    let text = r#"{"format": 1, "sidetwin": "0.1.0", "image_sha256": "ab", "image_bytes": 2, "app_version": 3,
        "abi": 3, "passed": true, "scenarios": [{"name": "a", "result": "same", "digest": "01"}]}"#;
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, text).unwrap();
    assert_eq!(
        Manifest::read(&path).unwrap().scenarios[0].finding,
        Finding::Same { digest: "01".into() }
    );
    std::fs::write(&path, r#"{"format": 3}"#).unwrap();
    assert!(Manifest::read(&path).unwrap_err().message.contains("has format 3"));
}
