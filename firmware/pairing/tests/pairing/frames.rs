use sidetwin_pairing::*;

use crate::rig::*;

fn samples() -> [(Frame, &'static [u8], &'static str); 7] {
    let token = 0x1122_3344;
    let offer = Offer {
        protocol_version: 2,
        coordinator: HUB,
        coordinator_id: 3,
        site_id: 7,
        tower_id: 0x105,
        nonce: 0x0A0B_0C0D,
        token,
        channel: 6,
    };
    let heard = Advertisement { rssi_dbm: -2, ..advertisement(A, 0x0A0B_0C0D, 0x102) };
    [
        (
            Frame::Advertisement(heard),
            b"\x20\x02\xAA\xBB\xCC\xDD\xEE\x01\x01\x03\0\x02\x01\x4D\0\x0D\x0C\x0B\x0A\x02\x01\xFE",
            "advertisement 258 of tower AA:BB:CC:DD:EE:01, nonce 0a0b0c0d",
        ),
        (
            Frame::Offer(offer),
            b"\x21\x02\xC0\0\0\0\0\x01\x03\0\x07\0\x05\x01\x0D\x0C\x0B\x0A\x44\x33\x22\x11\x06",
            "offer of tower id 261 on channel 6, token 11223344",
        ),
        (
            Frame::Accept { mac: A, token, tower_id: 0x105 },
            b"\x22\xAA\xBB\xCC\xDD\xEE\x01\x44\x33\x22\x11\x05\x01",
            "accept tower id 261, token 11223344",
        ),
        (
            Frame::Confirm {
                coordinator: HUB,
                tower_id: 5,
                key: *b"0123456789abcdef",
                flags: 0x61,
            },
            b"\x23\xC0\0\0\0\0\x01\x05\x000123456789abcdef\x61",
            "confirm tower id 5",
        ),
        (
            reject(5, token),
            b"\x24\xC0\0\0\0\0\x01\x05\x44\x33\x22\x11",
            "reject (user_rejected), token 11223344",
        ),
        (
            abort(200, token),
            b"\x25\xAA\xBB\xCC\xDD\xEE\x01\xC8\x44\x33\x22\x11",
            "abort (unknown), token 11223344",
        ),
        (Frame::Telemetry { tower_id: 0x105 }, b"\x30\x05\x01", "telemetry of tower 261"),
    ]
}

#[test]
fn each_frame_has_its_bytes_and_its_words() {
    assert_eq!(samples().map(|(_, bytes, _)| bytes.len()), [22, 23, 13, 26, 12, 12, 3]);
    for (frame, bytes, words) in samples() {
        assert_eq!(&frame.encode()[..], bytes);
        assert_eq!(Frame::decode(bytes), Some(frame));
        assert_eq!(frame.to_string(), words);
    }
}

#[test]
fn short_frames_fail_and_trailing_bytes_pass() {
    for (frame, bytes, _) in samples() {
        assert!((0..bytes.len()).all(|length| Frame::decode(&bytes[..length]).is_none()));
        assert_eq!(Frame::decode(&[bytes, b"more"].concat()), Some(frame));
    }
}

#[test]
fn a_legacy_join_is_json_that_names_a_join_request() {
    assert_eq!(&Frame::LegacyJoin.encode()[..], br#"{"msg":"join_request"}"#);
    assert_eq!(Frame::decode(br#"{"fw": 1, "type": "join_request"}"#), Some(Frame::LegacyJoin));
    assert_eq!(Frame::decode(br#"{"msg":"status"}"#), None);
    assert_eq!(Frame::decode(br#"["join_request"]"#), None);
}
