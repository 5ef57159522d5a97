//! Every format against bytes written out by hand: device and cloud share these codecs, so a
//! round trip alone would not show them both wrong.

use proptest::prelude::*;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::ota::{CRC32, Phase, Reply, Request, Start, Status};
use sidetwin_protocol::telemetry::{Pilot, Telemetry};

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn key() -> [u8; 32] {
    std::array::from_fn(|index| index as u8)
}

#[test]
fn telemetry_in_every_format() {
    let newest = Telemetry {
        version: 0x0A,
        pilot: Pilot::D,
        pilot_mv: 2234,
        current_ma: 2000,
        flags: 0x06,
        timestamp_s: Some(303_673),
        reason: Some(2),
        app_version: Some(12),
        platform_version: Some(3),
    };
    let v9 = Telemetry { version: 9, app_version: None, platform_version: None, ..newest };
    let v8 = Telemetry { version: 8, reason: None, ..v9 };
    let cases = [
        ("E5 0A 03 BA08 D007 06 39A20400 02 0C 03", newest),
        ("E5 09 03 BA08 D007 06 39A20400 02", v9),
        ("E5 08 03 BA08 D007 06 39A20400", v8),
        ("E5 07 03 BA08 D007 06 39A20400", Telemetry { version: 7, ..v8 }),
        ("E5 06 03 BA08 D007 06", Telemetry { version: 6, timestamp_s: None, ..v8 }),
    ];
    assert_eq!(newest.encode()[..], bytes(cases[0].0));
    for (text, expected) in cases {
        let frame = bytes(text);
        assert_eq!(Telemetry::decode(&frame), Some(expected));
        assert_eq!(Telemetry::decode(&frame[..frame.len() - 1]), None);
    }
    for implausible in ["E5 06 07 0000 0000 00", "E5 06 00 993A 0000 00", "E5 05 00 0000 0000 00"] {
        assert_eq!(Telemetry::decode(&bytes(implausible)), None);
    }
}

#[test]
fn sid_demo_takes_the_first_plausible_offset() {
    let found = Telemetry::decode_sid_demo(&bytes("40 01 09 01 02 D105 3075 06")).unwrap();
    assert_eq!((found.pilot, found.pilot_mv, found.current_ma), (Pilot::C, 1489, 30_000));
    assert_eq!(found.flags, 0x02);
}

#[test]
fn diagnostics_of_both_lengths() {
    let short = Diagnostics {
        abi: 3,
        uptime_s: 100_000,
        boot_count: 0,
        error_code: 0,
        state: 0x43,
        pending_events: 5,
        app_version: 1,
        platform_version: None,
    };
    let long = Diagnostics { platform_version: Some(7), ..short };
    for (text, expected) in [
        ("E6 01 0300 A0860100 0000 00 43 05 01", short),
        ("E6 01 0300 A0860100 0000 00 43 05 01 07", long),
    ] {
        assert_eq!(expected.encode()[..], bytes(text));
        assert_eq!(Diagnostics::decode(&bytes(text)), Some(expected));
    }
}

#[test]
fn commands_whole_and_truncated() {
    for (text, command) in [
        ("10 00 1E00", Command::Pause { duration_min: 30 }),
        ("10 01 0000", Command::Allow),
        ("10 02 E8030000 D0070000", Command::Window { start_s: 1000, end_s: 2000 }),
        ("30 39A20400 01020000", Command::TimeSync { epoch_s: 303_673, watermark_s: 513 }),
        ("40", Command::Diagnostics),
    ] {
        let frame = bytes(text);
        assert_eq!(command.encode(None)[..], frame);
        assert_eq!(Command::decode(&frame, None), Some(command));
        for cut in 0..frame.len() {
            assert_eq!(Command::decode(&frame[..cut], None), None);
        }
    }
    for malformed in ["10 03 0000", "10 02 D0070000 E8030000", "30 00000000 00000000", "11"] {
        assert_eq!(Command::decode(&bytes(malformed), None), None);
    }
}

/// The tags come from Python's `hmac` module.
#[test]
fn tags_match_an_independent_hmac() {
    for (text, command) in [
        ("10001E00 f12dbff4ea194681", Command::Pause { duration_min: 30 }),
        ("1002E8030000D0070000 b94570e9e5f11566", Command::Window { start_s: 1000, end_s: 2000 }),
    ] {
        let frame = bytes(text);
        assert_eq!(command.encode(Some(&key()))[..], frame);
        assert_eq!(Command::decode(&frame, Some(&key())), Some(command));
        assert_eq!(Command::decode(&frame, None), Some(command));
        for index in 0..frame.len() {
            let mut forged = frame.clone();
            forged[index] ^= 1;
            assert_eq!(Command::decode(&forged, Some(&key())), None);
            assert_eq!(Command::decode(&frame[..index], Some(&key())), None);
        }
    }
}

#[test]
fn ota_requests() {
    let start = Start {
        size_bytes: 4096,
        chunks: 274,
        chunk_bytes: 15,
        crc32: 0xCBF4_3926,
        version: 2,
        signed: false,
    };
    for (text, request) in [
        ("20 01 00100000 1201 0F00 2639F4CB 02000000", Request::Start(start)),
        (
            "20 01 00100000 1201 0F00 2639F4CB 02000000 01",
            Request::Start(Start { signed: true, ..start }),
        ),
        ("20 02 0201 AABB", Request::Chunk { index: 258, data: &[0xAA, 0xBB] }),
        ("20 03", Request::Abort),
    ] {
        assert_eq!(request.encode()[..], bytes(text));
        assert_eq!(Request::decode(&bytes(text)), Some(request));
    }
    assert_eq!(CRC32.checksum(b"123456789"), 0xCBF4_3926);
}

#[test]
fn ota_replies() {
    let ack = |status| Reply::Ack { status, next: 258, received: 3 };
    let status = |phase| Reply::Status { phase, received: 1, chunks: 274, version: 2 };
    for (text, reply) in [
        ("20 80 00 0201 0300", ack(Status::Ok)),
        ("20 80 01 0201 0300", ack(Status::CrcError)),
        ("20 80 02 0201 0300", ack(Status::FlashError)),
        ("20 80 03 0201 0300", ack(Status::NoSession)),
        ("20 80 04 0201 0300", ack(Status::SizeError)),
        (
            "20 81 05 78563412",
            Reply::Complete { status: Status::SignatureError, crc32: 0x1234_5678 },
        ),
        ("20 82 03 0100 1201 02000000", status(Phase::Applying)),
        ("20 82 04 0100 1201 02000000", status(Phase::Complete)),
    ] {
        assert_eq!(reply.encode()[..], bytes(text));
        assert_eq!(Reply::decode(&bytes(text)), Some(reply));
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(5000))]

    #[test]
    fn whatever_decodes_survives_a_round_trip(
        first in prop::sample::select(&[0x10u8, 0x20, 0x30, 0x40, 0xE5, 0xE6][..]),
        second in prop::sample::select(&[0u8, 1, 2, 3, 0x0A, 0x80, 0x81, 0x82][..]),
        rest in prop::collection::vec(prop_oneof![0..7u8, any::<u8>()], 0..24),
    ) {
        let frame = [&[first, second][..], &rest].concat();
        if let Some(command) = Command::decode(&frame, None) {
            prop_assert_eq!(Command::decode(&command.encode(Some(&key())), Some(&key())), Some(command));
        }
        if let Some(request) = Request::decode(&frame) {
            let again = request.encode();
            prop_assert_eq!(Request::decode(&again), Some(request));
        }
        let encoded = [
            Reply::decode(&frame).map(|reply| reply.encode()),
            Telemetry::decode(&frame).map(|telemetry| telemetry.encode()),
            Diagnostics::decode(&frame).map(|diagnostics| diagnostics.encode()),
        ];
        prop_assert!(encoded.iter().flatten().all(|again| frame.starts_with(again)));
    }
}
