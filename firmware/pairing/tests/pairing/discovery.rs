use sidetwin_pairing::*;

use crate::rig::*;

#[test]
fn nodes_are_discovered_only_while_the_window_is_open() {
    let mut rig = HubRig::closed(64);
    rig.advertise(A, 1);
    assert!(rig.discovered().is_empty() && rig.hub.idle_ms(rig.now_ms).is_none());
    rig.permit();
    rig.run(45_000);
    rig.advertise(A, 1);
    assert_eq!(
        rig.events(),
        [concat!(
            r#"discovered {"mac":"AA:BB:CC:DD:EE:01","type":"tower","rssi":-45,"fw":"1.2.3","#,
            r#""caps":["temp_humidity","pump_relay","grow_light","button"]}"#
        )]
    );
    assert_eq!(
        rig.status(),
        concat!(
            r#"{"state":"discovery_active","permit_join_enabled":true,"#,
            r#""permit_join_remaining_ms":15000,"remaining_ms":15000,"#,
            r#""discovered_count":1,"binding_mac":null}"#
        )
    );
    rig.run(14_999);
    assert_eq!(rig.hub.state(), CoordinatorState::DiscoveryActive);
    rig.run(1);
    assert_eq!(rig.events(), [r#"discovered_expired {"mac":"AA:BB:CC:DD:EE:01"}"#]);
    assert_eq!(
        rig.status(),
        concat!(
            r#"{"state":"operational","permit_join_enabled":false,"#,
            r#""permit_join_remaining_ms":0,"remaining_ms":0,"#,
            r#""discovered_count":0,"binding_mac":null}"#
        )
    );
    assert_eq!((rig.port.statuses.len(), rig.sent()), (4, vec![]));
}

#[test]
fn the_longest_event_fits() {
    let mut rig = HubRig::open();
    let (firmware_version, capabilities) = (u32::MAX, u16::MAX);
    let heard =
        Advertisement { device_type: 4, firmware_version, capabilities, ..advertisement(B, 1, 0) };
    rig.hear_at(B, Frame::Advertisement(heard), -128);
    assert!(rig.events()[0].ends_with(r#""presence","battery"]}"#));
}

#[test]
fn a_new_sequence_number_renews_an_entry_and_a_duplicate_does_not() {
    let mut rig = HubRig::open();
    for _ in 0..2 {
        rig.run(10_000);
        rig.hear(A, Frame::Advertisement(advertisement(A, 1, 1)));
    }
    rig.run(20_000);
    assert_eq!(rig.discovered(), [A]);
    rig.run(1);
    assert_eq!(rig.events(), [r#"discovered_expired {"mac":"AA:BB:CC:DD:EE:01"}"#]);
    assert!(rig.status().contains(r#""discovered_count":0"#));
}

#[test]
fn a_full_table_drops_newcomers() {
    let mut rig = HubRig::open();
    for last in 2..=33 {
        rig.advertise(mac(last), 1);
    }
    assert_eq!(rig.discovered(), (1..=32).map(mac).collect::<Vec<_>>());
    assert_eq!(rig.events().len(), 31);
    rig.pair(A, 1);
    rig.advertise(mac(33), 1);
    assert_eq!(rig.discovered(), (2..=33).map(mac).collect::<Vec<_>>());
}

#[test]
fn updates_need_five_db_and_a_second() {
    let mut rig = HubRig::open();
    let steps = [(999, -60), (2_001, -49), (100, -50), (999, -30), (1, -30)];
    for (sequence, (after_ms, rssi_dbm)) in (1..).zip(steps) {
        rig.run(after_ms);
        rig.hear_at(A, Frame::Advertisement(advertisement(A, 1, sequence)), rssi_dbm);
        assert_eq!(rig.hub.discovered().next().unwrap().rssi_dbm, rssi_dbm);
    }
    assert_eq!(
        rig.events(),
        [
            r#"discovered_update {"mac":"AA:BB:CC:DD:EE:01","rssi":-50,"last_seen":100}"#,
            r#"discovered_update {"mac":"AA:BB:CC:DD:EE:01","rssi":-30,"last_seen":1100}"#,
        ]
    );
}

#[test]
fn other_protocols_are_rejected_and_borrowed_addresses_ignored() {
    let mut rig = HubRig::open();
    rig.hear(
        B,
        Frame::Advertisement(Advertisement { protocol_version: 1, ..advertisement(B, 1, 0) }),
    );
    rig.hear(B, Frame::LegacyJoin);
    rig.hear(B, Frame::Advertisement(advertisement(mac(3), 1, 0)));
    assert_eq!((rig.sent(), rig.discovered()), (vec![(B, reject(6, 0)); 2], vec![A]));
}
