use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sidetwin_pairing::*;

use crate::rig::*;

const COMMANDS: [(&str, &str); 5] = [
    ("permit_join", r#"{"enable": true, "x": [{}, "\\"], "duration_ms": 60000}"#),
    ("approve", r#"{"mac": "AA:BB:CC:DD:EE:01"}"#),
    ("reject", r#"{"mac": "AA:BB:CC:DD:EE:01"}"#),
    ("cancel", "{}"),
    ("unpair", r#"{"tower_id": 1}"#),
];

/// Mostly of a known type, which uniform bytes rarely are.
fn frame_bytes() -> impl Strategy<Value = Vec<u8>> {
    (prop_oneof![4 => 0x20..=0x25u8, 1 => Just(0x30), 1 => any::<u8>()], vec(any::<u8>(), 0..40))
        .prop_map(|(kind, rest)| [vec![kind], rest].concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1_000,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_decodes_encodes_to_the_same_bytes(bytes in frame_bytes()) {
        if let Some(frame) = Frame::decode(&bytes) {
            prop_assert!(bytes.starts_with(&frame.encode()));
        }
    }

    #[test]
    fn a_damaged_command_is_obeyed_or_refused_without_effect(
        (name, payload) in select(&COMMANDS[..]),
        damage in vec(any::<(Index, u8)>(), 0..3),
        cut in any::<Option<Index>>(),
    ) {
        let mut payload = payload.as_bytes().to_vec();
        for (at, byte) in damage {
            *at.get_mut(&mut payload) = byte;
        }
        payload.truncate(cut.map_or(usize::MAX, |cut| cut.index(payload.len())));
        let mut rig = HubRig::open();
        let (before, statuses) = (format!("{:?}", rig.hub), rig.port.statuses.len());
        rig.command(name, payload);
        if rig.events().iter().any(|event| event.starts_with("refused")) {
            prop_assert_eq!(format!("{:?}", rig.hub), before);
        } else {
            prop_assert_eq!(rig.port.statuses.len(), statuses + 1);
        }
    }

    #[test]
    fn arbitrary_frames_pair_nothing(frames in vec((frame_bytes(), 0..500u32), 0..40)) {
        let (mut hub, mut node) = (HubRig::open(), NodeRig::boot(true, None));
        for (bytes, after_ms) in frames {
            // From the address inside, so that the frame gets past the sender check.
            let at = if bytes[0] <= 0x21 { 2 } else { 1 };
            let from = bytes.get(at..at + 6).map_or(A, |mac| mac.try_into().unwrap());
            hub.hub.on_frame(hub.now_ms, from, &bytes, -50, &mut hub.port);
            node.node.on_frame(node.now_ms, from, &bytes, &mut node.port);
            hub.run(after_ms);
            node.run(after_ms);
        }
        prop_assert_eq!((hub.bound(), node.port.credentials), (vec![], None));
        prop_assert!(hub.port.peers.is_empty() && node.port.peers.is_empty());
    }

    #[test]
    fn only_approved_nodes_enter_the_registry_and_ids_stay_unique(
        steps in vec((0..16u8, 1..4u8, any::<u32>()), 0..120),
    ) {
        let mut rig = HubRig::open();
        let mut offers: Vec<(Mac, Offer)> = Vec::new();
        for (action, last, number) in steps {
            let before = (rig.bound(), rig.hub.binding());
            let old = offers.iter().rev().nth(number as usize % 2).copied();
            match (action, old) {
                (0..=2, _) => rig.advertise(mac(last), number),
                (3..=5, _) => rig.command_for("approve", mac(last)),
                (6..=8, Some((mac, offer))) => rig.accept(mac, offer),
                (9, Some((mac, Offer { token, .. }))) => {
                    rig.hear(mac, Frame::Abort { mac, reason: Reason::TIMEOUT, token });
                }
                (10, _) => rig.command("unpair", format!(r#"{{"tower_id":{last}}}"#)),
                (11, _) => rig.command_for("reject", mac(last)),
                (12, _) => rig.port.save_fails = last == 1,
                (13, _) if last == 1 => rig.reboot(),
                (14, _) => rig.run(number % 20_000),
                _ => rig.permit(),
            }
            let approved = rig.hub.binding().is_none_or(|now| {
                Some(now) == before.1 || (matches!(action, 3..=5) && now.0 == mac(last))
            });
            prop_assert!(approved);
            for (to, frame) in rig.sent() {
                if let Frame::Offer(offer) = frame {
                    offers.push((to, offer));
                }
            }
            let bound = rig.bound();
            prop_assert!(bound.iter().all(|node| before.0.contains(node) || before.1 == Some(*node)));
            let ids: BTreeSet<_> = bound.iter().map(|&(_, id)| id).collect();
            prop_assert_eq!(ids.len(), bound.len());
        }
    }
}
