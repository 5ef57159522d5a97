use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidetwin_cloud_model::decode::{Message, payload_bytes};

fn decode(text: &str) -> Result<Message, String> {
    Message::decode(&payload_bytes(text)?)
}

fn fields(text: &str) -> String {
    let fields = decode(text).unwrap().fields();
    fields.iter().map(|(name, field)| format!("{name}={field}")).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_message_reads_as_one_line() {
    for (payload, line) in [
        ("E50A02D1053075060100000000 0100", "telemetry: pilot C, 30.0 A, cool, charge_allowed"),
        (
            "E50901BA08000000 00000000 02",
            "telemetry: pilot B, 0.0 A, reason delay_window, clock not set",
        ),
        ("E50800A40B000004 01000000", "telemetry: pilot A, 0.0 A, charge_allowed"),
        ("E50700A40B000001 01000000", "telemetry: pilot A, 0.0 A, heat"),
        ("E50606000000 0002", "telemetry: pilot UNKNOWN, 0.0 A, cool"),
        ("4099 01 02 D105 D007 02", "sid_demo: pilot C, 2.0 A, cool"),
        (
            "E6010300A086010000000043 0501",
            "diagnostics: app v1, up 1d3h46m40s, boot count 0, error none, 5 pending, \
             link_ready, charge_allowed, time_synced",
        ),
        ("20800300000000", "OTA ACK: NO_SESSION, 0 received"),
        ("2081002639F4CB", "OTA COMPLETE: OK, CRC 0xcbf43926"),
        ("208201 0300 0A00 02000000", "OTA STATUS: receiving, 3 of 10 chunks, v2"),
        (
            "2001 00100000 1201 0F00 2639F4CB 02000000 01",
            "OTA START: v2, 4096 bytes, 274 chunks of 15, CRC 0xcbf43926, signed",
        ),
        ("2002 0701 AABB", "OTA chunk 263: 2 bytes"),
        ("2003", "OTA ABORT"),
        ("10001E00", "pause: 30 min"),
        ("10010000 0102030405060708", "allow, tagged"),
        ("1002 3C000000 100E0000", "delay window: 2026-01-01T00:01:00Z to 2026-01-01T01:00:00Z"),
        ("30 80510100 00000000", "time sync: 2026-01-02T00:00:00Z"),
        ("40", "diagnostics request"),
    ] {
        assert_eq!(decode(payload).unwrap().to_string(), line);
    }
}

#[test]
fn fields_leave_out_what_the_format_lacks() {
    assert_eq!(
        fields("E5 0A 03 BA 08 D0 07 06 39 A2 04 00 02 0C 03"),
        "kind=telemetry version=10 j1772=D pilot_mv=2234 current_ma=2000 flags=6 \
         flag_names=cool, charge_allowed timestamp=303673 time=2026-01-04T12:21:13Z reason=2 \
         reason_name=delay_window app_version=12 platform_version=3"
    );
    assert_eq!(
        fields("E50600A40B000000"),
        "kind=telemetry version=6 j1772=A pilot_mv=2980 current_ma=0 flags=0 flag_names=none"
    );
    assert!(fields("E6010400A086010000000043050107").ends_with("app_version=1 platform_version=7"));
    assert_eq!(fields("10010000 0102030405060708"), "kind=allow tag=0102030405060708");
}

#[test]
fn a_broken_frame_names_its_flaw_even_if_it_holds_sid_demo_readings() {
    for (payload, cause) in [
        ("E50A 01 02 D105 D007 02", "it needs 15 bytes, not 9"),
        ("E50B 01 02 D105 D007 02", "no telemetry format 0x0B"),
        ("E506 07 0000 0000 00", "no J1772 state 7"),
        ("E506 00 993A 0000 00", "no pilot carries 15001 mV"),
        ("E6 01 02 D105 D007 02", "it needs 14 bytes, not 8"),
        ("20 01 02 D105 D007 02", "it needs 18 bytes, not 8"),
        ("20800900000000", "no status 9"),
        ("10 01 02 D105 D007 02", "a tag has 8 bytes, not 4"),
        ("1002 02000000 01000000", "ends before it starts"),
        ("30 01 02 D105 D007 02", "it needs 9 bytes, not 8"),
        ("300000000000000000", "not set"),
        ("77", "no message starts with 0x77"),
    ] {
        let error = decode(payload).unwrap_err();
        assert!(error.contains(cause), "{payload}: {error}");
    }
}

#[test]
fn payloads_come_in_hex_base64_and_base64_of_hex() {
    for text in ["f4e665ece7", "0xF4E665ECE7", "f4:e6:65:ec:e7", " 0xf4 0xe6 65 ec e7\n"] {
        assert_eq!(payload_bytes(text).unwrap(), [0xF4, 0xE6, 0x65, 0xEC, 0xE7], "{text}");
    }
    for text in ["9OZl7Oc=", "9OZl7Oc", "ZjRlNjY1ZWNlNw=="] {
        assert_eq!(payload_bytes(text).unwrap(), [0xF4, 0xE6, 0x65, 0xEC, 0xE7], "{text}");
    }
    for text in ["", " ", "0x", "E50", "E5 A", "not a payload!", "é"] {
        assert!(payload_bytes(text).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_known_first_byte_is_never_sid_demo(
        first in prop::sample::select(&[0xE5u8, 0xE6, 0x20, 0x10, 0x30]),
        rest in prop::collection::vec(prop_oneof![0u8..12, 0x80u8..0x83, any::<u8>()], 0..22),
    ) {
        match Message::decode(&[&[first], &rest[..]].concat()) {
            Ok(message) => {
                prop_assert_ne!(message.kind(), "sid_demo");
                prop_assert_eq!(message.fields()[0].0, "kind");
                prop_assert!(!message.to_string().contains('\n'));
            }
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }
}
