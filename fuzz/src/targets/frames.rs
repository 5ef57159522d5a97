//! The wire formats of all three systems. Every decoder gets every input.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use crc::{CRC_32_ISO_HDLC, Crc};
use sidetwin_bilateral::{Advert, Bytes, Packet, Pdu, Stored};
use sidetwin_cloud_model::decode::{Message, payload_bytes};
use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::ota::{Reply, Request};
use sidetwin_protocol::telemetry::Telemetry;

const KEY: [u8; 32] = [7; 32];
const CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

pub fn seeds() -> Vec<Vec<u8>> {
    let telemetry = "E50A02D10530750439A20400000100";
    let record = Stored::default().encode();
    vec![
        telemetry.into(),
        STANDARD.encode(telemetry).into(),
        hex::decode(telemetry).unwrap(),
        Command::Window { start_s: 1, end_s: 2 }.encode(Some(&KEY)).to_vec(),
        Request::Chunk { index: 1, data: b"code" }.encode().to_vec(),
        Advert::Pairing { battery_percent: 50 }.encode([1; 6]).to_vec(),
        Pdu::Write { handle: 0x0102, value: &[0; 16] }.encode().to_vec(),
        record[..record.len() - 4].to_vec(),
    ]
}

pub fn check(input: &[u8]) {
    sidecharge(input);
    cloud(input);
    pairing(input);
    bilateral(input);
}

/// Older formats and trailing bytes are read but not written, so values come back, not bytes.
fn sidecharge(input: &[u8]) {
    if let Some(command) = Command::decode(input, None) {
        assert_eq!(Command::decode(&command.encode(Some(&KEY)), Some(&KEY)), Some(command));
    }
    if let Some(command) = Command::decode(input, Some(&KEY)) {
        assert_eq!(Command::decode(input, None), Some(command));
    }
    for telemetry in [Telemetry::decode(input), Telemetry::decode_sid_demo(input)].iter().flatten()
    {
        let again = Telemetry::decode(&telemetry.encode());
        assert_eq!(again.map(|again| again.encode()), Some(telemetry.encode()));
    }
    if let Some(diagnostics) = Diagnostics::decode(input) {
        assert_eq!(Diagnostics::decode(&diagnostics.encode()), Some(diagnostics));
    }
    if let Some(request) = Request::decode(input) {
        assert_eq!(Request::decode(&request.encode()), Some(request));
    }
    if let Some(reply) = Reply::decode(input) {
        assert_eq!(Reply::decode(&reply.encode()), Some(reply));
    }
}

fn cloud(input: &[u8]) {
    match Message::decode(input) {
        Ok(message) => {
            assert!(!message.to_string().is_empty());
            for (name, field) in message.fields() {
                assert!(!format!("{name}{field}").contains('\n'));
            }
        }
        Err(cause) => assert!(!cause.is_empty()),
    }
    if let Some(bytes) = str::from_utf8(input).ok().and_then(|text| payload_bytes(text).ok()) {
        assert!(!bytes.is_empty());
    }
    if !input.is_empty() {
        assert_eq!(payload_bytes(&hex::encode(input)).as_deref(), Ok(input));
    }
    // What AWS delivers for an uplink must never be mistaken for hex.
    if Message::decode(input).is_ok() {
        assert_eq!(payload_bytes(&STANDARD.encode(hex::encode(input))).as_deref(), Ok(input));
    }
}

fn pairing(input: &[u8]) {
    use sidetwin_pairing::Frame;
    if let Some(frame) = Frame::decode(input) {
        assert_eq!(Frame::decode(&frame.encode()), Some(frame));
    }
}

fn bilateral(input: &[u8]) {
    if let Some(pdu) = Pdu::decode(input) {
        // A longer one is read, so that it can be refused, but a unit never sends it.
        assert_eq!(pdu.encode()[..], input[..input.len().min(Bytes::new().capacity())]);
    }
    if let Some(packet) = Packet::decode(input) {
        assert_eq!(Packet::decode(&packet.encode()), Some(packet));
    }
    if let Some(advert) = Advert::decode(input) {
        assert_eq!(Advert::decode(&advert.encode([1; 6])), Some(advert));
    }
    // A fuzzer does not guess a checksum, so the input is tried with the right one too.
    let sealed = [input, &CRC32.checksum(input).to_le_bytes()].concat();
    for stored in [input, &sealed].into_iter().filter_map(Stored::decode) {
        assert_eq!(Stored::decode(&stored.encode()), Some(stored));
    }
}
