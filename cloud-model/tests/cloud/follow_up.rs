//! Orders and updates that did not take. Each pair is `[repaired, deployed]`.

use sidetwin_cloud_model::{CloudSettings, Image, Operation, OtaState};

use crate::bench::*;

const BY_CLOUD: u8 = 1;
const BY_WINDOW: u8 = 2;
const BY_SHELL: u8 = 5;

fn both<T>(story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    under_both(MORNING, CloudSettings::default(), story)
}

fn report_move(bench: &mut Bench, flags: u8, reason: u8) {
    let mut payload = telemetry(flags, bench.clock_s(), 1);
    payload[12] = reason;
    bench.send(&payload);
}

/// A window from 5m to 35m, and its allow at 10m.
fn cancel_a_window(bench: &mut Bench, meanwhile: impl Fn(&mut Bench)) {
    bench.cloud.set_moer(99);
    bench.run_to(at("6m"));
    bench.cloud.set_moer(0);
    meanwhile(bench);
    bench.run_to(at("10m1s"));
    bench.take(0x10);
}

#[test]
fn a_late_window_is_cancelled_at_once_until_it_would_have_ended() {
    for (arrives, allows) in [("10m20s", 1), ("16m", 1), ("34m", 1), ("36m", 0)] {
        let sent = both(|bench| {
            cancel_a_window(bench, |_| {});
            bench.run_to(at(arrives));
            report_move(bench, 0, BY_WINDOW);
            bench.take(0x10)
        });
        assert_eq!(sent, [vec![vec![0x10, 1, 0, 0]; allows], vec![]], "{arrives}");
    }
}

#[test]
fn a_pause_is_not_taken_for_a_late_window() {
    for reason in [BY_CLOUD, BY_SHELL] {
        let sent = both(|bench| {
            cancel_a_window(bench, |_| {});
            bench.run_to(at("16m"));
            report_move(bench, 0, reason);
            bench.run_to(at("31m"));
            bench.report(0);
            bench.run_to(at("1h"));
            bench.take(0x10).len()
        });
        assert_eq!(sent, [0, 0]);
    }
}

#[test]
fn an_allow_is_repeated_until_the_device_shows_it_or_the_window_ends() {
    for (obeys, repeats) in [("10m20s", 0), ("21m", 2), ("1h", 4)] {
        let sent = both(|bench| {
            cancel_a_window(bench, |bench| report_move(bench, 0, BY_WINDOW));
            bench.run_to(at(obeys));
            report_move(bench, ALLOWED, BY_CLOUD);
            bench.run_to(at("2h"));
            bench.take(0x10).len()
        });
        assert_eq!(sent, [repeats, 0], "{obeys}");
    }
}

/// The story begins two minutes into the peak's window.
fn in_peak<T>(story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    under_both("2026-07-14T16:55:00-06:00", CloudSettings::default(), |bench| {
        bench.run_to(at("7m"));
        story(bench)
    })
}

#[test]
fn an_opt_out_cancels_a_window_that_takes_hold_later() {
    let allows = in_peak(|bench| {
        bench.report(ALLOWED | CHARGE_NOW);
        bench.run_to(at("41m"));
        report_move(bench, 0, BY_WINDOW);
        bench.times("sent allow").len()
    });
    assert_eq!(allows, [1, 0]);
}

#[test]
fn agreement_just_after_a_resend_resets_the_count() {
    let resends = in_peak(|bench| {
        for _ in 0..4 {
            bench.report(ALLOWED);
            bench.wait("15s");
            report_move(bench, 0, BY_WINDOW);
            bench.wait("2m");
        }
        bench.times("sending the command again").len()
    });
    assert_eq!(resends, [4, 3]);
}

#[test]
fn a_mismatch_just_after_a_window_is_mended_by_the_next_run() {
    let windows = under_both("2026-07-14T16:55:00-06:00", CloudSettings::default(), |bench| {
        bench.run_to(at("5m30s"));
        bench.report(ALLOWED);
        bench.run_to(at("30m"));
        bench.view().windows_sent
    });
    assert_eq!(windows, [2, 1]);
}

/// For the image "123456789", whose CRC-32 is the standard check value.
const COMPLETE: [u8; 7] = [0x20, 0x81, 0, 0x26, 0x39, 0xF4, 0xCB];

fn accept_an_update(bench: &mut Bench) {
    bench.deploy(Image { bytes: b"123456789"[..].into(), version: 2, signed: false }, true);
    bench.send(&ack(0, 0));
    bench.send(&COMPLETE);
    assert_eq!(bench.view().ota_state, OtaState::Complete);
    bench.take(0x20);
}

#[test]
fn an_update_is_reopened_if_the_device_comes_back_without_it() {
    let states = both(|bench| {
        accept_an_update(bench);
        bench.send(&telemetry(ALLOWED, 0, 1));
        let starts = bench.take(0x20).len();
        bench.send(&ack(0, 0));
        (starts, bench.view().ota_state)
    });
    assert_eq!(states, [(1, OtaState::Sending), (0, OtaState::Complete)]);
}

#[test]
fn the_new_build_s_number_spares_the_question() {
    let mut bench = Bench::new(CloudSettings::default());
    accept_an_update(&mut bench);
    bench.send(&telemetry(ALLOWED, 0, 2));
    bench.wait("1h");
    assert_eq!((bench.take(0x20).len(), bench.view().ota_state), (0, OtaState::Complete));
}

#[test]
fn without_a_build_number_start_finds_out() {
    for (answer, state) in [(COMPLETE.to_vec(), OtaState::Complete), (ack(0, 0), OtaState::Sending)]
    {
        let mut bench = Bench::new(CloudSettings::default());
        bench.device.ignore_reported_versions();
        accept_an_update(&mut bench);
        bench.send(&telemetry(ALLOWED, 0, 1));
        bench.run_to(at("11m1s"));
        assert_eq!(bench.take(0x20).len(), 1);
        bench.send(&answer);
        bench.run_to(at("14m"));
        assert_eq!(bench.view().ota_state, state);
    }
}

#[test]
fn an_update_that_the_operator_aborted_is_not_sent_again() {
    let mut bench = Bench::new(CloudSettings::default());
    accept_an_update(&mut bench);
    bench.operate(Operation::Abort);
    bench.send(&telemetry(ALLOWED, 0, 1));
    bench.send(&ack(0, 0));
    assert_eq!(bench.view().ota_state, OtaState::Aborted);
    assert_eq!(bench.take(0x20).last().unwrap(), &[0x20, 3]);
}

#[test]
fn an_image_that_never_takes_is_given_up() {
    let mut bench = Bench::new(CloudSettings::default());
    accept_an_update(&mut bench);
    for _ in 0..10 {
        for uplink in [telemetry(ALLOWED, 0, 1), ack(0, 0), ack(0, 0), COMPLETE.to_vec()] {
            bench.send(&uplink);
        }
    }
    assert_eq!((bench.times("sending v2").len(), bench.view().ota_state), (6, OtaState::Aborted));
}
