use sidetwin_pairing::CoordinatorState::*;
use sidetwin_pairing::*;

use crate::rig::*;

fn assert_failed(rig: &mut HubRig, reason: &str) {
    let event = format!(r#"binding_failed {{"mac":"AA:BB:CC:DD:EE:01","reason":"{reason}"}}"#);
    assert!(rig.events().contains(&event), "no {event}");
    assert_eq!(rig.hub.binding(), None);
}

#[test]
fn an_approved_node_is_offered_an_id_and_bound() {
    let mut rig = HubRig::open();
    let offer = rig.approve(A);
    let Offer { site_id, coordinator_id, nonce, channel, .. } = offer;
    assert_eq!((site_id, coordinator_id, nonce, channel), (7, 3, 1, 6));
    assert_eq!((rig.hub.binding(), rig.bound()), (Some((A, 1)), vec![]));
    assert!(rig.status().starts_with(r#"{"state":"binding","#));
    assert!(rig.status().ends_with(r#""binding_mac":"AA:BB:CC:DD:EE:01"}"#));
    rig.accept(A, offer);
    assert_eq!(rig.sent(), [(A, confirm(1))]);
    assert_eq!(
        rig.events(),
        [
            r#"binding_started {"mac":"AA:BB:CC:DD:EE:01","tower_id":1}"#,
            r#"binding_progress {"mac":"AA:BB:CC:DD:EE:01","step":"offer_sent"}"#,
            r#"binding_progress {"mac":"AA:BB:CC:DD:EE:01","step":"accept_received"}"#,
            r#"binding_progress {"mac":"AA:BB:CC:DD:EE:01","step":"confirm_sent"}"#,
            r#"bound {"mac":"AA:BB:CC:DD:EE:01","tower_id":1}"#,
        ]
    );
    assert_eq!((rig.hub.state(), rig.discovered()), (DiscoveryActive, vec![]));
    assert_eq!(rig.bound(), [(A, 1)]);
}

#[test]
fn an_accept_must_match_the_offer_whose_token_is_never_zero() {
    let mut rig = HubRig::open();
    rig.port.random_is_zero = true;
    let offer = rig.approve(A);
    rig.accept(B, offer);
    rig.accept(A, Offer { token: 2, ..offer });
    rig.accept(A, Offer { tower_id: 2, ..offer });
    assert_eq!(rig.sent(), [(B, reject(9, 1)), (A, reject(9, 2))]);
    assert_eq!((rig.hub.state(), rig.bound()), (Binding, vec![]));
}

#[test]
fn the_offer_is_repeated_with_the_latest_nonce_for_ten_seconds() {
    let mut rig = HubRig::open();
    let offer = rig.approve(A);
    rig.advertise(A, 2);
    rig.run(9_999);
    assert_eq!(rig.sent(), [(A, Frame::Offer(Offer { nonce: 2, ..offer })); 9]);
    rig.run(1);
    assert_eq!(rig.sent(), [(A, reject(4, offer.token))]);
    assert_failed(&mut rig, "timeout");
    assert!(rig.hub.discovered().next().unwrap().failed);
    assert_ne!(rig.approve(A).token, offer.token);
    assert!(!rig.hub.discovered().next().unwrap().failed);
}

#[test]
fn a_binding_outlasts_the_window_and_the_entrys_life() {
    let mut rig = HubRig::open();
    rig.run(29_000);
    rig.advertise(A, 2);
    rig.run(29_000);
    let offer = rig.approve(A);
    rig.run(5_000);
    rig.advertise(B, 1);
    assert_eq!((rig.hub.state(), rig.discovered()), (Binding, vec![A]));
    rig.accept(A, offer);
    assert_eq!(rig.bound(), [(A, 1)]);
    assert!(rig.status().starts_with(r#"{"state":"operational","#));
}

#[test]
fn the_operator_can_end_a_binding_in_three_ways() {
    for (name, payload, reason, shown, state) in [
        ("cancel", "{}", 5, "cancelled", DiscoveryActive),
        ("reject", r#"{"mac":"AA:BB:CC:DD:EE:01"}"#, 5, "user_rejected", DiscoveryActive),
        ("permit_join", r#"{"enable":false}"#, 1, "permit_join_disabled", Operational),
    ] {
        let mut rig = HubRig::open();
        let offer = rig.approve(A);
        rig.command(name, payload);
        assert_eq!(rig.sent(), [(A, reject(reason, offer.token))]);
        assert_failed(&mut rig, shown);
        rig.accept(A, offer);
        assert_eq!((rig.hub.state(), rig.bound()), (state, vec![]));
    }
}

#[test]
fn an_abort_or_a_failed_save_ends_a_binding() {
    let mut rig = HubRig::open();
    let offer = rig.approve(A);
    rig.hear(A, abort(8, offer.token));
    assert_failed(&mut rig, "node_cancelled");
    let offer = rig.approve(A);
    rig.port.save_fails = true;
    rig.accept(A, offer);
    assert_eq!((rig.sent(), rig.bound()), (vec![(A, reject(7, offer.token))], vec![]));
    assert_failed(&mut rig, "internal_error");
}

#[test]
fn a_lost_confirm_is_repeated_or_rolled_back_even_after_a_reboot() {
    let mut rig = HubRig::open();
    let offer = rig.pair(A, 1);
    rig.pair(B, 1);
    rig.reboot();
    rig.accept(A, offer);
    assert_eq!(rig.sent(), [(A, confirm(1))]);
    rig.hear(A, abort(4, !offer.token));
    assert_eq!(rig.bound(), [(A, 1), (B, 2)]);
    rig.hear(A, abort(4, offer.token));
    assert_eq!(rig.bound(), [(B, 2)]);
    assert_failed(&mut rig, "timeout");
}

#[test]
fn a_bound_node_that_starts_over_keeps_its_id_through_a_rollback() {
    let mut rig = HubRig::open();
    let first = rig.pair(A, 1);
    rig.advertise(A, 1);
    assert!(rig.discovered().is_empty());
    let second = rig.pair(A, 2);
    rig.hear(A, abort(4, first.token));
    assert!(rig.hub.is_online(A));
    rig.hear(A, abort(4, second.token));
    assert_eq!((rig.bound(), rig.hub.is_online(A)), (vec![(A, 1)], false));
}

#[test]
fn a_late_abort_undoes_neither_telemetry_nor_an_unpair() {
    let mut rig = HubRig::open();
    let first = rig.pair(A, 1);
    rig.hear(A, Frame::Telemetry { tower_id: 1 });
    rig.hear(A, abort(4, first.token));
    assert_eq!((rig.bound(), rig.events()), (vec![(A, 1)], vec![]));
    let second = rig.pair(A, 2);
    rig.command("unpair", r#"{"tower_id":1}"#);
    rig.hear(A, abort(4, second.token));
    assert_eq!(rig.bound(), []);
}

#[test]
fn a_reboot_closes_the_window_and_reuses_no_id() {
    let mut rig = HubRig::open();
    rig.pair(A, 1);
    rig.pair(B, 1);
    rig.command("unpair", r#"{"tower_id":2}"#);
    rig.reboot();
    assert!(rig.status().starts_with(r#"{"state":"operational","#));
    rig.permit();
    rig.pair(mac(3), 1);
    assert_eq!(rig.bound(), [(A, 1), (mac(3), 3)]);
}

#[test]
fn a_full_registry_turns_away_only_newcomers() {
    for (capacity, room) in [(2, 2), (1_000, 64)] {
        let mut rig = HubRig::closed(capacity);
        rig.permit();
        for last in 1..=room {
            rig.pair(mac(last), 1);
        }
        rig.advertise(mac(99), 1);
        rig.command_for("approve", mac(99));
        assert_eq!(rig.sent(), [(mac(99), reject(2, 0))]);
        assert_eq!(rig.events()[1], r#"refused {"command":"approve","reason":"capacity_full"}"#);
        assert_eq!(rig.pair(A, 2).tower_id, 1);
    }
}

#[test]
fn a_silent_node_goes_offline_but_stays_registered() {
    let mut rig = HubRig::open();
    rig.pair(A, 1);
    for _ in 0..2 {
        rig.run(99_999);
        assert!(rig.hub.is_online(A));
        rig.run(1);
        assert_eq!((rig.hub.is_online(A), rig.bound()), (false, vec![(A, 1)]));
        rig.hear(A, Frame::Telemetry { tower_id: 1 });
    }
}

#[test]
fn offers_name_the_channel_that_the_router_has_moved_to() {
    let mut rig = HubRig::open();
    rig.hub.on_channel_changed(11, &mut rig.port);
    assert_eq!((rig.approve(A).channel, rig.port.channel), (11, 11));
}
