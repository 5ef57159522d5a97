//! Whatever arrives, in whatever order.

use proptest::prelude::*;
use sidetwin_bilateral::*;

use crate::rig::{KEY, PEER, PHONE, Rig};

fn any_packet() -> impl Strategy<Value = Packet> {
    use Command::*;
    let time = || prop_oneof![0..40_000u32, any::<u32>()];
    let command = prop::sample::select(&[NoOp, Start, Start, Sync, ModeChange, Pattern][..]);
    let wish = (CYCLE_MS, DUTY_PERCENT, any::<bool>()).prop_map(|(cycle_ms, duty, paused)| Wish {
        settings: Settings::default().with_timing(
            cycle_ms,
            duty,
            sidetwin_bilateral::Pattern::Alternating,
        ),
        paused,
    });
    prop_oneof![
        4 => (command, any::<u16>(), time(), time()).prop_map(|(command, sequence, timestamp_ms, data)| {
            Packet::Message(Message { command, sequence, timestamp_ms, data })
        }),
        2 => (time(), 0..4u8).prop_map(|(time_ms, sequence)| {
            Packet::Beacon(Beacon { time_us: u64::from(time_ms) * 1000, session_ms: 0, sequence, quality: 0 })
        }),
        2 => (wish.clone(), time()).prop_map(|(wish, anchor_ms)| Packet::Plan(Plan { wish, anchor_ms })),
        1 => wish.prop_map(Packet::Wish),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(400) })]

    #[test]
    fn packets_come_back_whole_and_not_when_cut(packet in any_packet(), cut in 1..14usize) {
        let bytes = packet.encode();
        prop_assert_eq!(Packet::decode(&bytes), Some(packet));
        prop_assert_eq!(Packet::decode(&bytes[..bytes.len() - cut]), None);
    }

    #[test]
    fn what_decodes_encodes_to_the_same(
        opcode in prop::sample::select(&[1u8, 0x0A, 0x0B, 0x12, 0x13, 0x1B, 0x52][..]),
        handle in 0x0100..0x0112u16,
        rest in prop::collection::vec(0..4u8, 0..24),
    ) {
        let bytes = [&[opcode][..], &handle.to_le_bytes(), &rest].concat();
        prop_assert!(Pdu::decode(&bytes).is_none_or(|pdu| pdu.encode()[..] == bytes));
        prop_assert!(Packet::decode(&bytes).is_none_or(|packet| packet.encode()[..] == bytes));
        prop_assert_eq!((Advert::decode(&bytes), Stored::decode(&bytes)), (None, None));
    }

    #[test]
    fn no_peer_or_phone_can_break_the_motors_limits(
        peer_percent in prop::sample::select(&[0u8, 100][..]),
        events in prop::collection::vec((0..900i64, any_packet(), 0x0100..0x0210u16, any::<u8>()), 0..40),
    ) {
        let mut rig = Rig::elected(peer_percent);
        rig.act(|unit, now, board| unit.on_connected(now, PHONE, board));
        rig.act(|unit, now, board| unit.on_secured(now, PHONE, Some(KEY), board));
        for (after_ms, packet, handle, byte) in events {
            rig.until(rig.board.now_ms + after_ms);
            rig.act(|unit, now, board| unit.on_pdu(now, PEER, &packet.encode(), board));
            let write = Pdu::Write { handle: handle & 0x030F, value: &[byte] }.encode();
            rig.act(|unit, now, board| unit.on_pdu(now, PHONE, &write, board));
        }
        rig.until(rig.board.now_ms + 10_000);
        for (at_ms, drive) in &rig.board.drives {
            prop_assert!(drive.compare <= 818 && drive.until_us / 1000 - at_ms < 2000);
        }
    }
}
