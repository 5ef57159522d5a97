//! The invariants that rest on the reference model fire for firmware with one fault, and not for
//! the same firmware without it.

use std::sync::Arc;

use sidetwin_app::Platform;
use sidetwin_device_model::board::{App, Callback, HostLoader, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

use crate::load;

/// Stands between the platform and a sound app.
type Bug = fn(&mut dyn App, Callback<'_>, &mut Io<'_>) -> Result<i32, String>;

struct Faulty(Bug);

struct FaultyApp(Bug, Box<dyn App>);

impl Loader for Faulty {
    fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
        Box::new(FaultyApp(self.0, HostLoader { key: None }.load(flash, header)))
    }
}

impl App for FaultyApp {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        self.0(&mut *self.1, callback, io)
    }
}

fn text(fields: &str, steps: &str) -> String {
    format!(
        r#"SideCharge(duration: "1h", strict: true, {fields} steps: [("1m", PlugIn), {steps}])"#
    )
}

/// The first invariant that breaks, when, and the last thing that happened before.
fn first_breach(scenario: &Scenario) -> Option<(String, u64, String)> {
    let run = scenario.run(RunOptions::default(), None);
    let breach = run.breaches().into_iter().next()?;
    let events = run.events_before(&breach);
    let cause = events.iter().rfind(|event| event.source == "judge").map(|event| &event.text);
    let name = run.check(breach.failure).name.clone();
    Some((name, breach.failure.at.elapsed().as_secs(), cause.cloned().unwrap_or_default()))
}

#[track_caller]
fn assert_finds(bug: Bug, steps: &str, invariant: &str, cause: &str) -> u64 {
    let text = text("cloud: (scheduler: false),", steps);
    assert_eq!(first_breach(&load(&text)), None, "without the bug");
    let loader = Some(Arc::new(Faulty(bug)) as Arc<dyn Loader>);
    let firmware = Firmware { image: image::stand_in(100, 3, 1).into(), abi: 3, loader };
    let setup = Setup { firmware: Some(firmware), ..Setup::default() };
    let scenario = Scenario::load(&Source::inline("faulty", &text), &setup).unwrap();
    let (name, at_s, told) = first_breach(&scenario).expect("a breach");
    assert_eq!(name, invariant, "{told}");
    assert!(told.contains(cause), "{told}");
    at_s
}

#[test]
fn orders_obeyed_fires_when_a_pause_is_ignored() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 0, ..]) => Ok(0),
        _ => app.call(callback, io),
    };
    assert_finds(bug, r#"("5m", Downlink("10000000"))"#, "orders-obeyed", "a pause is in force");
}

#[test]
fn orders_obeyed_fires_when_a_timed_pause_does_not_end() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 0, ..]) => app.call(Callback::Message(&[0x10, 0, 0, 0]), io),
        _ => app.call(callback, io),
    };
    let at_s = assert_finds(bug, r#"("5m", Downlink("10000a00"))"#, "orders-obeyed", "no call");
    // Ten minutes after it arrived, which takes up to 15 s, and 7 s of grace.
    assert!((907..=922).contains(&at_s), "{at_s}");
}

#[test]
fn orders_obeyed_fires_when_a_window_that_is_cut_short_counts_as_an_allow() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 2, _, _]) => app.call(Callback::Message(&[0x10, 1, 0, 0]), io),
        _ => app.call(callback, io),
    };
    let steps = r#"("5m", Downlink("10000000")), ("6m", Downlink("1002ffff"))"#;
    assert_finds(bug, steps, "orders-obeyed", "a pause is in force");
}

#[test]
fn orders_obeyed_fires_when_a_window_is_ignored() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 2, ..]) => Ok(0),
        _ => app.call(callback, io),
    };
    let steps = r#"("5m", Downlink("100201000000ffffff7f"))"#;
    assert_finds(bug, steps, "orders-obeyed", "a delay window is in force");
}

#[test]
fn orders_obeyed_fires_when_charge_now_does_not_outrank_a_pause() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 0, ..]) => Ok(io.gpio_set(0, true)),
        Callback::Timer if io.uptime_ms() > 420_000 => Ok(0),
        _ => app.call(callback, io),
    };
    let steps = r#"("6m", Press), ("7m", Downlink("10000000"))"#;
    assert_finds(bug, steps, "orders-obeyed", "Charge Now is on");
}

#[test]
fn orders_obeyed_accepts_leaving_a_renewed_window_when_the_clock_goes_back() {
    // The renewal starts at about 6m45s, and the replayed sync sets the clock to 12 s.
    let steps = r#"("3m", Command("10 02 01000000 ffffff7f")),
        ("6m30s", Command("10 02 86a50001 ffffff7f"))"#;
    let fields = r#"cloud: (scheduler: false), expect: [Within("8m", "9m", "!device.blocking")],"#;
    let replay = r#"("1s", Replay(message: TimeSync, after: "8m")), ("1m", PlugIn)"#;
    assert_eq!(
        first_breach(&load(&text(fields, steps).replace(r#"("1m", PlugIn)"#, replay))),
        None
    );
}

#[test]
fn update_truthful_accepts_an_image_that_is_in_place_with_a_signature() {
    let steps = r#"("1m", Deploy(version: 3, changed_chunks: 3, signature: Valid)),
        ("3m", Deploy(version: 2, changed_chunks: 2)), ("4m", Deploy(version: 3, changed_chunks: 3))"#;
    let fields = r#"expect: [AtEnd("ota.updated && device.boots == 2")],"#;
    assert_eq!(first_breach(&load(&text(fields, steps))), None);
}

#[test]
fn a_bit_that_flips_between_the_copy_and_the_boot_breaks_app_intact_alone() {
    let steps = r#"("1m", Deploy(version: 4, changed_chunks: 1)), ("1m41s", FlipBit(0x90F18))"#;
    let scenario = load(&text(r#"hardware: (boot_time: "3s"),"#, steps));
    assert_eq!(scenario.run(RunOptions::default(), None).violated(), ["app-intact"]);
}

#[test]
fn charging_resumes_counts_from_the_end_of_a_window() {
    let text = r#"SideCharge(duration: "12h", steps: [("6h16m", PlugIn), ("9h16m", Heal)])"#;
    assert_eq!(first_breach(&load(text)), None);
}

#[test]
fn relay_steady_fires_for_a_flick_inside_one_callback() {
    let bug: Bug = |app, callback, io| {
        if let Callback::Shell { .. } = callback {
            io.gpio_set(0, true);
            io.gpio_set(0, false);
        }
        app.call(callback, io)
    };
    let steps = r#"("5m", Shell("app evse status"))"#;
    assert_eq!(assert_finds(bug, steps, "relay-steady", "moved and moved back"), 300);
}

#[test]
fn relay_steady_accepts_moves_that_the_thermostat_asks_for() {
    let steps = r#"("5m", CoolCall(true)), ("5m2s", CoolCall(false))"#;
    assert_eq!(first_breach(&load(&text("", steps))), None);
}

#[test]
fn relay_steady_accepts_a_call_whose_end_is_seen_after_that_of_charge_now() {
    let steps = r#"("2m", Press), ("6m8.8s", Press), ("6m9.1s", Hold("3.7s")),
        ("6m11s", CoolCall(true)), ("6m11.2s", CoolCall(false))"#;
    let moves = r#"expect: [Within("6m11.5s", "6m12s", "device.blocking")],"#;
    assert_eq!(first_breach(&load(&text(moves, steps))), None);
}

#[test]
fn changes_reported_counts_the_entries_that_fault_flags_take() {
    let steps = r#"("2m", LinkDown), ("3m", CarAmps(0.0)), ("4m", Wiggle(times: 30, every: "2m")),
        ("2h6m", LinkUp)"#;
    assert_eq!(first_breach(&load(&text("", steps).replace("\"1h\"", "\"3h\""))), None);
}

#[test]
fn the_deployed_cloud_alone_leaves_a_cancelled_window_and_a_wrong_clock() {
    let lost_allow = r#"("4m", Moer(90)), ("6m", Moer(20)), ("6m", Drop(message: Allow))"#;
    let late_sync = r#"("1s", Delay(message: TimeSync, by: "7m30s"))"#;
    for (steps, invariant, at_min, cause) in [
        (lost_allow, "orders-obeyed", 30, "the cloud has cancelled"),
        (late_sync, "changes-reported", 27, "clock wrong by 7m43s"),
    ] {
        let deployed = load(&text("cloud: (rules: AsDeployed),", steps));
        let (name, at_s, told) = first_breach(&deployed).expect(cause);
        assert_eq!((name.as_str(), at_s / 60), (invariant, at_min));
        assert!(told.contains(cause), "{told}");
        assert_eq!(first_breach(&load(&text("", steps))), None);
    }
}

#[test]
fn changes_reported_fires_when_a_failed_uplink_counts_as_sent() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::SendError(id) => app.call(Callback::Sent(id), io),
        _ => app.call(callback, io),
    };
    let steps = r#"("2m", Unplug), ("5m", Drop(message: Telemetry)), ("5m", CoolCall(true))"#;
    assert_finds(bug, steps, "changes-reported", "no row shows");
}

#[test]
fn changes_reported_allows_two_minutes_on_a_healthy_link() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Timer if io.uptime_ms() == 240_000 => app.call(Callback::Ready(false), io),
        _ => app.call(callback, io),
    };
    let at_s = assert_finds(bug, r#"("5m", Unplug)"#, "changes-reported", "pilot going to A at 5m");
    // The messages that are queued, and their way to the cloud, add a little.
    assert!((420..450).contains(&at_s), "{at_s}");
}

#[test]
fn changes_reported_fires_for_a_wrong_reason() {
    let bug: Bug = |app, callback, io| match callback {
        Callback::Message([0x10, 0, ..]) => {
            app.call(Callback::Shell { command: "evse", args: Some("pause") }, io)
        }
        _ => app.call(callback, io),
    };
    assert_finds(bug, r#"("5m", Downlink("10000000"))"#, "changes-reported", "reason cloud_cmd");
}

#[test]
fn no_false_fault_fires_for_a_flag_without_a_cause() {
    let bug: Bug = |app, callback, io| {
        if let Callback::Shell { .. } = callback {
            io.send_msg(&[0xE5, 0x0A, 2, 0xD1, 5, 0, 0, 0x24, 0, 0, 0, 0, 0, 1, 0]);
        }
        app.call(callback, io)
    };
    assert_finds(bug, r#"("5m", Shell("app evse status"))"#, "no-false-fault", "clamp fault");
}

#[test]
fn no_false_fault_fires_for_the_error_pattern_without_a_cause() {
    let bug: Bug = |app, callback, io| {
        let (result, tick) = (app.call(callback, io), io.uptime_ms() / 100);
        io.led_set(0, tick % 2 == 0);
        result
    };
    assert_finds(bug, "", "no-false-fault", "error pattern");
}

#[test]
fn no_false_fault_accepts_flags_that_have_a_cause() {
    for cause in
        ["AdcFail(Pilot)", r#"Chatter(times: 14, every: "3s")"#, "RelayStuck(Contactor, Blocking)"]
    {
        let text = text(
            r#"expect: [Within("5m", "10m", "cloud.faults > 0")],"#,
            &format!(r#"("5m", {cause})"#),
        );
        let scenario = load(&text);
        assert!(scenario.run(RunOptions::default(), None).passed(), "{cause}");
    }
}

#[test]
fn compressor_rests_fires_only_for_a_stop_that_the_device_made() {
    let by_device = r#"("2m", CoolCall(true)), ("5m", Press), ("6m", Unplug)"#;
    let (name, at_s, _) = first_breach(&load(&text("", by_device))).unwrap();
    assert_eq!((name.as_str(), at_s / 10), ("compressor-rests", 36));
    let by_thermostat =
        r#"("2m", CoolCall(true)), ("5m", CoolCall(false)), ("6m", CoolCall(true))"#;
    for (fields, steps) in [
        ("", by_thermostat),
        (r#"loads: (compressor_delay: "3m"),"#, by_device),
        (r#"limits: (compressor_rest: "30s"),"#, by_device),
    ] {
        assert_eq!(first_breach(&load(&text(fields, steps))), None, "{fields} {steps}");
    }
}

#[test]
fn update_truthful_fires_for_the_deployed_cloud_alone() {
    let steps =
        r#"("1m", Deploy(version: 2, changed_chunks: 3)), ("2m5s", PowerOff), ("2m6s", PowerOn)"#;
    let (name, at_s, _) = first_breach(&load(&text("cloud: (rules: AsDeployed),", steps))).unwrap();
    assert_eq!((name.as_str(), at_s), ("update-truthful", 126 + 20 * 60));
    assert_eq!(first_breach(&load(&text("", steps))), None);
}

/// Our platform refuses the image, so a flipped bit puts it in place. The planted bug
/// `signature-ignored` has a platform that installs one.
#[test]
fn only_trusted_fires_when_an_image_without_its_signature_boots() {
    let folder = tempfile::tempdir().unwrap();
    let mut bytes = image::stand_in(100, 3, 1);
    bytes[99] ^= 1;
    std::fs::write(folder.path().join("unsigned.bin"), bytes).unwrap();
    let breach_after = |step: &str| {
        let steps = format!(
            r#"("2m", Deploy(file: "unsigned.bin", version: 1)), {step}
               ("30m", PowerOff), ("30m1s", PowerOn)"#
        );
        let text = text("app_bytes: 100, require_signature: true,", &steps);
        let source = Source { folder: folder.path().into(), ..Source::inline("test.ron", &text) };
        first_breach(&Scenario::load(&source, &Setup::default()).unwrap())
    };
    assert_eq!(breach_after(""), None);
    let (name, at_s, cause) = breach_after(r#"("29m", FlipBit(0x90063)),"#).unwrap();
    assert_eq!((name.as_str(), at_s), ("only-trusted", 1801));
    assert!(cause.contains("has no signature"), "{cause}");
}
