//! Every shell command.

use sidetwin_device_model::board::{Fault, Pin};

use crate::rig::{Rig, design};

#[test]
fn status_commands_show_the_live_state() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.run_for(1_000);
    rig.cool(true);
    assert_eq!(
        rig.shell("  app   evse  status "),
        [
            "J1772: C  Pilot: 1489 mV  Current: 30000 mA",
            "Charging: blocked  Charge Now: off  Faults: 0x00"
        ]
    );
    assert_eq!(rig.shell("app hvac status"), ["Cool call: on  Heat call: off"]);
    assert_eq!(
        rig.shell("sid status"),
        ["Sidewalk: ready", "Platform: v7  App: v1  (API v3, payload v0x0A)"]
    );
}

#[test]
fn a_simulated_state_lasts_10_s() {
    for (code, (letter, pilot_mv)) in (0..).zip("ABCDEF".chars().zip([2980, 2234, 1489, 745, 0, 0]))
    {
        let mut rig = Rig::settled();
        let output = rig.shell(&format!("app evse {}", letter.to_ascii_lowercase()));
        assert_eq!(output, [format!("Simulating state {letter} for 10 s")]);
        let status = format!("J1772: {letter} (simulated)  Pilot: {pilot_mv} mV  Current: 0 mA");
        assert_eq!(rig.shell("app evse status")[0], status);
        let expected = if code == 0 { vec![] } else { vec![(20_000, code, 4), (30_000, 0, 4)] };
        assert_eq!(rig.rows(60_000, |row| (row.sent_ms, row.pilot, row.flags)), expected);
    }
}

#[test]
fn pause_and_allow_move_the_relay_at_once() {
    let mut rig = Rig::settled();
    assert_eq!(rig.shell("app evse pause"), ["Charging paused"]);
    assert!(rig.board.is_blocking());
    assert_eq!(rig.shell("app evse allow"), ["Pause ended"]);
    assert!(!rig.board.is_blocking());
}

#[test]
fn send_queues_one_uplink() {
    for line in ["app sid send", "sid send"] {
        let mut rig = Rig::settled();
        assert_eq!(rig.shell(line), ["Uplink queued"]);
        assert_eq!(rig.rows(60_000, |row| row.sent_ms), [20_000]);
    }
}

#[test]
fn time_shows_the_sync() {
    let mut rig = Rig::new(design());
    rig.run_to(1_000);
    assert_eq!(rig.shell("app sid time"), ["Time not synced"]);
    rig.downlink("30 e8030000 84030000");
    rig.run_for(7_999);
    assert_eq!(rig.shell("app sid time"), ["Epoch: 1007  Watermark: 900  Synced 7 s ago"]);
}

#[test]
fn selftest_names_each_check_and_leaves_the_relay_alone() {
    let mut rig = Rig::settled();
    rig.shell("app evse pause");
    let passed = ["pilot ADC: pass", "cool call: pass", "relay: pass", "clamp ADC: pass"];
    assert_eq!(rig.shell("app selftest"), [&passed[..], &["heat call: pass"]].concat());
    rig.inject(Fault::PinFail(Pin::Heat));
    assert_eq!(rig.shell("sid selftest"), [&passed[..], &["heat call: FAIL", "refused"]].concat());
    assert_eq!(rig.shell("app evse")[1], "Charging: blocked  Charge Now: off  Faults: 0x80");
}

#[test]
fn unknown_commands_get_the_usage() {
    let mut rig = Rig::settled();
    assert!(rig.shell("").is_empty());
    for line in ["app", "reboot", "sid ota", "app evse g", "app evse pause now", "app é"] {
        let output = rig.shell(line);
        assert!(output[0].starts_with("use: ") && output[1..] == ["refused"], "{line}");
    }
}
