//! Reading and checking the `link` field.

use sidetwin_radio_model::sidewalk::LinkSettings;

use crate::bench::parse;

#[test]
fn every_field_has_a_default_and_survives_a_round_trip() {
    assert_eq!(parse("()").unwrap(), LinkSettings::default());
    assert!(!LinkSettings::default().couples_homes());
    let text = "(up_loss: 0.5, burst: (), profile: A(windows: 5), physical: (path_loss: ()))";
    let settings = parse(text).unwrap();
    assert!(settings.couples_homes());
    assert_eq!(settings.validate(), Ok(()));
    assert_eq!(parse(&ron::to_string(&settings).unwrap()).unwrap(), settings);
}

#[test]
fn unknown_fields_and_impossible_chances_are_not_read() {
    for text in ["(los: 0.1)", "(loss: 1.5)", "(burst: (exit: 0.1))", "(physical: (sf: 7))"] {
        assert!(parse(text).is_err(), "{text}");
    }
}

#[test]
fn a_bad_value_is_refused_at_its_path() {
    for (text, path) in [
        ("(gateways: 0)", "gateways"),
        ("(gateways: 17)", "gateways"),
        ("(profile: A(windows: 0))", "profile.windows"),
        ("(uplink_queue: 0)", "uplink_queue"),
        (r#"(window_interval: "0s")"#, "window_interval"),
        (r#"(retry_interval: "0s")"#, "retry_interval"),
        (r#"(ack_latency: "2h")"#, "ack_latency"),
        ("(physical: (spreading_factor: 13))", "physical.spreading_factor"),
        ("(physical: (bandwidth_khz: 200))", "physical.bandwidth_khz"),
        ("(physical: (channels: 0))", "physical.channels"),
        ("(physical: (power_dbm: NaN))", "physical.power_dbm"),
        ("(physical: (path_loss: (reference_m: 0)))", "physical.path_loss.reference_m"),
        ("(physical: (home_positions: [(0, 0), (inf, 0)]))", "physical.home_positions.1"),
        ("(gateways: 3, physical: (gateway_positions: [(0, 0)]))", "gateways"),
    ] {
        assert_eq!(parse(text).unwrap().validate().unwrap_err().path, path);
    }
}

#[test]
fn a_window_count_that_no_device_offers_is_valid_but_gets_a_notice() {
    assert_eq!(LinkSettings::default().notice(), None);
    let mut silent = Vec::new();
    for windows in 1..=60 {
        let settings = parse(&format!("(profile: A(windows: {windows}))")).unwrap();
        assert_eq!(settings.validate(), Ok(()));
        match settings.notice() {
            Some(notice) => assert!(notice.contains(&format!("windows` is {windows},"))),
            None => silent.push(windows),
        }
    }
    assert_eq!(silent, [5, 10, 15, 20]);
}
