use sidetwin_pairing::*;

use crate::rig::*;

fn assert_refused(rig: &mut HubRig, name: &str, payload: &str, reason: &str) {
    rig.events();
    let before = (format!("{:?}", rig.hub), rig.port.statuses.len());
    rig.command(name, payload);
    let event = format!(r#"refused {{"command":"{name}","reason":"{reason}"}}"#);
    assert_eq!((rig.events(), rig.sent()), (vec![event], vec![]), "{payload}");
    assert_eq!((format!("{:?}", rig.hub), rig.port.statuses.len()), before);
}

#[test]
fn permit_join_sets_the_window() {
    let mut rig = HubRig::closed(64);
    for (payload, remaining_ms) in [
        (r#"{"enable": true, "duration_ms": 45000}"#, 45_000),
        (r#"{"enable":true}"#, 60_000),
        (r#"{"enable":true,"duration_ms":99999999999}"#, 300_000),
        (" {\n\t\"duration_ms\" : 5 , \"by\": {\"a\": [1, \"}\"]}, \"enable\" : true }\r\n", 5),
        (r#"{"enable":false,"duration_ms":0}"#, 0),
    ] {
        rig.command("permit_join", payload);
        assert_eq!(rig.hub.remaining_ms(rig.now_ms), remaining_ms, "{payload}");
        assert!(rig.status().contains(&format!(r#""remaining_ms":{remaining_ms},"#)));
    }
    assert!(rig.events().is_empty());
}

#[test]
fn a_rejected_node_is_told_and_may_be_discovered_again() {
    let mut rig = HubRig::open();
    rig.command("reject", r#"{"why": "a \"stray\"", "n": -1.5e3, "mac": "aa:bb:cc:dd:ee:01"}"#);
    assert_eq!(rig.events(), [r#"rejected {"mac":"AA:BB:CC:DD:EE:01"}"#]);
    assert_eq!((rig.sent(), rig.discovered()), (vec![(A, reject(5, 0))], vec![]));
    rig.advertise(A, 1);
    assert_eq!(rig.discovered(), [A]);
}

#[test]
fn unpair_is_repeated_on_telemetry() {
    let mut rig = HubRig::open();
    rig.pair(A, 1);
    rig.command("unpair", r#"{"tower_id": 1}"#);
    assert_eq!(rig.events(), [r#"unpaired {"mac":"AA:BB:CC:DD:EE:01","tower_id":1}"#]);
    rig.hear(A, Frame::Telemetry { tower_id: 1 });
    assert_eq!(rig.sent(), [(A, reject(5, 0)); 2]);
    assert_eq!((rig.bound(), rig.hub.is_online(A)), (vec![], false));
}

#[test]
fn malformed_commands_change_nothing() {
    let mut rig = HubRig::open();
    let oversize = format!("{{{}}}", " ".repeat(600));
    for (name, payload) in [
        ("permit_join", "{}"),
        ("permit_join", r#"{"enable":"yes"}"#),
        ("permit_join", r#"{"enable":true,"duration_ms":-1}"#),
        ("permit_join", r#"{"enable":true,"duration_ms":0}"#),
        ("permit_join", r#"{"enable":false} x"#),
        ("approve", r#"{"mac":"AA:BB:CC:DD:EE:01""#),
        ("approve", r#"{"mac":"AA:BB:CC:DD:EE"}"#),
        ("approve", r#"{"mac":"AA:BB:CC:DD:EE:01:02"}"#),
        ("reject", r#"{"mac":"AA:BB:CC:DD:EE:+1"}"#),
        ("reject", r#"{"mac":"AA:BB:CC:DD:EE:é"}"#),
        ("cancel", ""),
        ("cancel", &oversize),
        ("unpair", r#"{"tower_id":65537}"#),
    ] {
        assert_refused(&mut rig, name, payload, "malformed");
    }
}

#[test]
fn commands_out_of_place_change_nothing() {
    let (node_b, tower_1) = (r#"{"mac":"AA:BB:CC:DD:EE:02"}"#, r#"{"tower_id":1}"#);
    assert_refused(&mut HubRig::closed(64), "approve", node_b, "permit_join_disabled");
    let mut rig = HubRig::open();
    assert_refused(&mut rig, "approve", node_b, "unknown_mac");
    assert_refused(&mut rig, "reject", node_b, "unknown_mac");
    assert_refused(&mut rig, "cancel", "{}", "not_binding");
    assert_refused(&mut rig, "unpair", tower_1, "unknown_tower");
    rig.pair(A, 1);
    rig.port.save_fails = true;
    assert_refused(&mut rig, "unpair", tower_1, "save_failed");
    rig.advertise(A, 2);
    rig.advertise(B, 1);
    rig.approve(A);
    assert_refused(&mut rig, "approve", node_b, "binding_in_progress");
    assert_refused(&mut rig, "permit_join", r#"{"enable":true}"#, "binding_in_progress");
    assert_refused(&mut rig, "unpair", tower_1, "binding_in_progress");
}

#[test]
fn its_own_events_are_ignored_and_a_new_connection_gets_the_status() {
    let mut rig = HubRig::closed(64);
    rig.command("status", "{}");
    rig.command("refused", "{}");
    assert_eq!((rig.events().len(), rig.port.statuses.len()), (0, 1));
    rig.hub.on_broker_connected(rig.now_ms, &mut rig.port);
    assert_eq!(rig.port.statuses[1], rig.port.statuses[0]);
    assert_eq!(rig.hub.state(), CoordinatorState::Operational);
}
