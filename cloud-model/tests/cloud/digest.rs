use sidetwin_cloud_model::{CloudSettings, FleetDigest, HealthRow, RegistryKey, Verdict};

use crate::bench::*;

/// The digest runs at 08:00 UTC, 16 hours after the start.
fn judged(last_uplink: &str, flags: u8, app_version: u8) -> Bench {
    let mut bench = Bench::new(CloudSettings {
        scheduler: false,
        auto_diagnostics: true,
        latest_app_version: 2,
        ..CloudSettings::default()
    });
    bench.send(&telemetry(flags, 0, app_version));
    bench.run_to(at(last_uplink));
    bench.send(&telemetry(0, bench.clock_s(), app_version));
    bench.run_to(at("16h1s"));
    bench
}

#[test]
fn the_registry_key_is_the_head_of_a_sha_256() {
    assert_eq!(RegistryKey::new("abc").to_string(), "SC-BA7816BF");
}

#[test]
fn only_unhealthy_devices_are_asked_for_diagnostics() {
    for (last_uplink, flags, app_version, verdict) in [
        ("15h30m", 0, 2, Verdict::Healthy),
        ("15h29m59s", 0x20, 1, Verdict::Offline),
        ("15h50m", 0x20, 1, Verdict::Faulted),
        ("15h50m", 0, 1, Verdict::Stale),
    ] {
        let mut bench = judged(last_uplink, flags, app_version);
        assert_eq!((bench.view().verdict, bench.view().digests), (verdict, 1));
        assert_eq!(bench.take(0x40).len(), usize::from(verdict != Verdict::Healthy));
    }
}

#[test]
fn by_default_the_digest_asks_nothing() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.wait("2d");
    assert_eq!(bench.times("is offline, never heard"), [at("16h100ms"), at("40h100ms")]);
    assert!(bench.take(0x40).is_empty());
}

#[test]
fn the_digest_looks_back_one_day() {
    let mut bench = judged("15h50m", 0x20, 2);
    bench.send(&[0xE6, 1, 3, 0, 60, 0, 0, 0, 0, 0, 0, 0, 0, 2]);
    for (time, has_diagnostics) in [("39h50m", true), ("63h50m", false)] {
        bench.run_to(at(time));
        bench.send(&telemetry(0, bench.clock_s(), 2));
        bench.wait("11m");
        let row = bench.device.health().unwrap();
        assert_eq!((row.verdict(), row.diagnostics.is_some()), (Verdict::Healthy, has_diagnostics));
    }
}

#[test]
fn groups_merge_into_the_fleet_digest() {
    let row = |number, bench: Bench| HealthRow {
        number,
        key: RegistryKey::new("abc"),
        ..*bench.device.health().unwrap()
    };
    let rows = [
        row(0, judged("15h50m", 0, 2)),
        row(1, judged("14h", 0, 2)),
        row(2, judged("15h50m", 0x20, 1)),
    ];
    let mut merged = FleetDigest::from_iter(&rows[2..]);
    merged.merge(FleetDigest::from_iter(&rows[..2]));
    assert_eq!(merged, FleetDigest::from_iter(rows));
    assert_eq!(
        merged.to_string(),
        "2 of 3 online, 1 offline, 1 faulted, 1 stale\napp v1: 1\napp v2: 2\n\
         SC-BA7816BF is offline, last heard 2h ago at -90 dBm\n\
         SC-BA7816BF is faulted, fault_clamp, old app v1"
    );
}
