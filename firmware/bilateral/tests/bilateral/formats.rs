//! Bytes packed with Python's `struct` and `binascii.crc_hqx`, and the specification's tables.

use sidetwin_bilateral::*;

#[test]
fn packets_have_their_layouts() {
    let message =
        Message { command: Command::Start, sequence: 0x0203, timestamp_ms: 1500, data: 2000 };
    let beacon = Beacon { time_us: 0x01_0203_0405, session_ms: 60_000, sequence: 7, quality: 95 };
    let version = Version { hash: 0xA1B2_C3D4, number: [1, 2, 3], strictness: Strictness::Strict };
    for (packet, text) in [
        (Packet::Message(message), "520101010302dc050000d00700008808"),
        (Packet::Beacon(beacon), "520e01050403020100000060ea0000075f5df0"),
        (Packet::Version(version), "520b01d4c3b2a101020302"),
        (Packet::Verdict(Verdict::Major), "520c0104"),
    ] {
        let mut bytes = hex::decode(text).unwrap();
        assert_eq!(packet.encode()[..], bytes);
        assert_eq!(Packet::decode(&bytes), Some(packet));
        *bytes.last_mut().unwrap() ^= 0x80;
        assert_eq!(Packet::decode(&bytes), None);
    }
}

#[test]
fn an_advertisement_has_the_name_and_a_scan_response_of_23_bytes() {
    let data = Advert::Pairing { battery_percent: 96 }.encode([0xB4, 0x3A, 0x45, 0x89, 0x5C, 0x76]);
    let (advertisement, response) = data.split_at(data.len() - 23);
    assert_eq!(advertisement, b"\x02\x01\x06\x13\x09EMDR_Pulser_895C76\x02\x0a\x00");
    assert_eq!(hex::encode(response), "11070001e7e57d26889e0a4f2998bee9ca4b04160f1860");
    assert_eq!(Advert::decode(&data[..data.len() - 1]), None);
}

#[test]
fn pulses_have_the_specified_lengths() {
    let pulse_ms = |cycle_ms, duty| {
        Settings::default().with_timing(cycle_ms, duty, Pattern::Fixed).pulse_us() / 1000
    };
    assert_eq!([2000, 1000, 667, 500].map(|cycle_ms| pulse_ms(cycle_ms, 25)), [250, 125, 84, 63]);
    assert_eq!([10, 50, 100].map(|duty| pulse_ms(4000, duty)), [200, 1000, 1999]);
    assert_eq!([10, 50, 100].map(|duty| pulse_ms(500, duty)), [25, 125, 249]);
}

#[test]
fn the_palette_is_dimmed_by_the_brightness() {
    let expected = "ff0000 00ff00 0000ff ffff00 00ffff ff00ff ff8000 8000ff \
                    00ff80 ffc0cb ffffff 808000 008080 800080 40e0d0 ff8c00";
    assert_eq!(PALETTE.map(hex::encode).join(" "), expected);
    assert_eq!(Settings::default().colour(), [51, 0, 0]);
    let pink = Settings {
        led_custom: false,
        palette_index: 9,
        brightness_percent: 30,
        ..Settings::default()
    };
    assert_eq!(pink.colour(), [76, 57, 60]);
}

#[test]
fn versions_follow_the_matrix_from_either_side() {
    use Strictness::*;
    let version = |hash, number, strictness| Version { hash, number, strictness };
    for (one, other, verdict) in [
        (version(1, [1, 0, 0], Disabled), version(2, [9, 0, 0], Strict), Verdict::Development),
        (version(1, [1, 0, 0], Strict), version(2, [1, 0, 0], Compatible), Verdict::Major),
        (version(1, [1, 0, 0], Strict), version(1, [1, 0, 0], Strict), Verdict::Exact),
        (version(1, [1, 2, 3], Compatible), version(2, [1, 2, 3], Compatible), Verdict::Exact),
        (version(1, [1, 2, 3], Compatible), version(2, [1, 2, 4], Compatible), Verdict::Patch),
        (version(1, [1, 2, 3], Compatible), version(2, [1, 3, 4], Compatible), Verdict::Minor),
        (version(1, [1, 2, 3], Compatible), version(2, [2, 3, 4], Compatible), Verdict::Major),
    ] {
        assert_eq!((one.compare(&other), other.compare(&one)), (verdict, verdict));
    }
}

#[test]
fn a_pdu_longer_than_a_unit_sends_is_read_whole() {
    let bytes = [&[0x12, 0x02, 0x01][..], &[7; 200]].concat();
    let pdu = Pdu::decode(&bytes).unwrap();
    assert_eq!(pdu, Pdu::Write { handle: 0x0102, value: &[7; 200] });
    assert_eq!(pdu.encode()[..], bytes[..96]);
}
