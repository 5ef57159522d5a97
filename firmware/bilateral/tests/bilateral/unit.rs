//! Times and decisions that the specification fixes.

use sidetwin_bilateral::*;

use crate::rig::{KEY, PEER, PHONE, Rig, VERSION, bonded};

fn message(command: Command, timestamp_ms: u32, data: u32) -> Packet {
    Packet::Message(Message { command, sequence: 0, timestamp_ms, data })
}

/// Answers the newest request at once, from a clock that is this far ahead.
fn answer_sync(rig: &mut Rig, ahead_ms: i64) {
    let sequence = rig.messages(Command::Sync).last().unwrap().1.sequence as u8;
    let time_us = ((rig.board.now_ms + ahead_ms) * 1000) as u64;
    rig.hear(Packet::Beacon(Beacon { time_us, session_ms: 0, sequence, quality: 0 }));
}

/// At full duty and 1 Hz from time 0. The first beacon took 40 ms, so the server may be 40 ms ahead.
fn client() -> Rig {
    let mut rig = Rig::elected(90);
    rig.until(40);
    answer_sync(&mut rig, 0);
    rig.hear(message(Command::ModeChange, 40, 0));
    let settings = Settings::default().with_timing(1000, 100, Pattern::Fixed);
    rig.hear(Packet::Plan(Plan { wish: Wish { settings, paused: false }, anchor_ms: 0 }));
    rig
}

#[test]
fn the_advertised_service_changes_after_30_s_with_a_pause() {
    let mut rig = Rig::boot(&[], 0);
    rig.until(31_000);
    let pairing = Some(Advert::Pairing { battery_percent: 80 });
    assert_eq!(
        rig.board.adverts,
        [(0, pairing), (30_000, None), (30_100, Some(Advert::Configuration))]
    );
    // 0x010000 modulo 500.
    assert_eq!(rig.board.scans, [(36, true), (30_000, false)]);
}

#[test]
fn the_higher_battery_or_the_lower_address_connects() {
    for (battery_percent, last_byte, connects) in
        [(79, 0, true), (81, 2, false), (80, 2, true), (80, 0, false)]
    {
        let mut rig = Rig::boot(&[], 0);
        rig.until(100);
        let other = [2, 0, 0, 0, 0, last_byte];
        let data = Advert::Pairing { battery_percent }.encode(other);
        rig.act(|unit, now, board| unit.on_advert(now, other, &data, board));
        assert_eq!(rig.board.target.is_some(), connects);
    }
}

#[test]
fn a_unit_without_a_peer_takes_both_halves_and_sleeps_after_its_session() {
    let mut rig = Rig::boot(&[], 0);
    rig.until(1_300_000);
    let drive = |direction, until_us| Drive { direction, compare: 767, until_us };
    let first = [
        (30_000, drive(Direction::Forward, 30_250_000)),
        (31_000, drive(Direction::Reverse, 31_250_000)),
    ];
    assert_eq!(rig.board.drives[..2], first);
    assert_eq!((rig.board.drives.len(), rig.board.slept_ms), (1200, Some(1_230_300)));
    assert!(rig.board.feeds.windows(2).all(|pair| pair[1] - pair[0] <= 500));
}

#[test]
fn the_length_of_a_hold_decides() {
    for (time_ms, mode, sleeps, resets) in [
        (40, Mode::TwoHertz, false, false),
        (50, Mode::Custom, false, false),
        (990, Mode::Custom, false, false),
        (1000, Mode::TwoHertz, false, false),
        (4990, Mode::TwoHertz, false, false),
        (5000, Mode::TwoHertz, true, false),
        (9990, Mode::TwoHertz, true, false),
        (10_000, Mode::HalfHertz, true, true),
    ] {
        let settings = Settings { mode: Mode::TwoHertz, ..Settings::default() };
        let mut rig = Rig::boot(&Stored { settings, ..bonded() }.encode(), 0);
        rig.hold(time_ms);
        rig.until(66_000);
        let stored = rig.stored();
        let seen = (stored.settings.mode, rig.board.slept_ms.is_some(), stored.peer.is_none());
        assert_eq!(seen, (mode, sleeps, resets), "{time_ms} ms");
    }
}

#[test]
fn a_stop_is_repeated_until_the_peer_confirms_it_or_for_a_minute() {
    for (confirm_ms, repeats, slept_ms) in [(None, 120, 61_000), (Some(3200), 5, 3200)] {
        let mut rig = client();
        rig.until(1000);
        rig.act(|unit, now, board| unit.on_pdu(now, PHONE, &[0x52, 0x08, 0x01, 1], board));
        if let Some(at_ms) = confirm_ms {
            rig.until(at_ms);
            rig.hear(message(Command::Emergency, 0, 0));
        }
        rig.until(70_000);
        let seen = (rig.messages(Command::Emergency).len(), rig.board.slept_ms);
        assert_eq!(seen, (repeats, Some(slept_ms)));
    }
}

#[test]
fn a_bounce_does_not_restart_a_hold() {
    let mut rig = Rig::boot(&[], 0);
    rig.hold(3000);
    rig.until(3040);
    rig.hold(3000);
    assert!(rig.board.notes.contains(&(5000, Note::Stopping(Cause::Emergency))));
}

#[test]
fn an_unreadable_record_is_cleared() {
    let mut record = bonded().encode();
    record[10] ^= 1;
    let rig = Rig::boot(&record, 0);
    assert_eq!(
        (rig.stored(), rig.board.notes[0]),
        (Stored { peer_may_run: true, ..Stored::default() }, (0, Note::StoreCleared))
    );
}

#[test]
fn the_motor_is_held_until_the_peers_session_must_be_over() {
    for (slept_s, runs) in [(0, false), (5400, false), (6000, true)] {
        let mut rig = Rig::boot(&Stored { peer_may_run: true, ..bonded() }.encode(), slept_s);
        rig.until(40_000);
        assert_eq!(!rig.board.drives.is_empty(), runs);
    }
}

#[test]
fn a_missing_version_is_rejected_and_a_missing_verdict_is_fatal() {
    let mut rig = Rig::boot(&bonded().encode(), 0);
    rig.act(|unit, now, board| unit.on_connected(now, PEER, board));
    rig.until(3000);
    rig.act(|unit, now, board| unit.on_connected(now, PEER, board));
    rig.hear(Packet::Version(VERSION));
    rig.until(9000);
    let notes = [(2000, Note::Rejected("no version came")), (8000, Note::Stopping(Cause::Version))];
    assert_eq!(rig.board.notes, notes);
}

#[test]
fn the_peers_address_is_not_enough() {
    let mut rig = Rig::boot(&bonded().encode(), 0);
    rig.act(|unit, now, board| unit.on_connected(now, PEER, board));
    rig.hear(Packet::Version(VERSION));
    rig.hear(Packet::Verdict(Verdict::Exact));
    rig.act(|unit, now, board| unit.on_secured(now, PEER, None, board));
    rig.hear(Packet::Hello(Hello { battery_percent: 100, serving: true, session_ms: 0 }));
    rig.hear(message(Command::Start, 0, 1000));
    rig.hear(message(Command::Stop, 0, 0));
    rig.until(29_000);
    assert_eq!((rig.unit.activity(), rig.board.drives.len()), (Activity::Pairing, 0));
    assert_eq!(rig.stored().peer.unwrap().key, KEY);
}

#[test]
fn a_late_pulse_is_shortened_or_skipped() {
    // The turn ends at 1,000 ms, less 40 ms of doubt, 1 ms of dead time and some 30 µs of drift.
    for (arrival_ms, expected) in [(500, Some(958)), (900, Some(958)), (955, None), (1100, None)] {
        let mut rig = client();
        rig.until(arrival_ms);
        rig.hear(message(Command::Start, 500, 1000));
        let ends = rig.board.drives.first().map(|(_, drive)| drive.until_us / 1000);
        assert_eq!(ends, expected, "{arrival_ms} ms");
    }
}

#[test]
fn three_missed_heartbeats_begin_the_fallback_and_its_guard_grows() {
    let mut rig = client();
    rig.until(500_000);
    for note in [(1540, Note::PeerLost), (31_540, Note::TookOver), (121_540, Note::LongFallback)] {
        assert!(rig.board.notes.contains(&note), "{note:?}");
    }
    let end_us = |second: usize| rig.board.drives[second].1.until_us - second as i64 * 1_000_000;
    assert_eq!(end_us(300) - end_us(400), 100 * 20);
    assert!(rig.board.scans.ends_with(&[(121_540, false), (421_540, true), (431_540, false)]));
}

#[test]
fn sync_is_tried_four_times_a_second_apart() {
    let mut rig = Rig::elected(90);
    rig.until(5000);
    let times: Vec<i64> = rig.messages(Command::Sync).iter().map(|(at_ms, _)| *at_ms).collect();
    assert_eq!((times, rig.unit.sync().0), (vec![0, 1000, 2000, 3000], SyncState::Error));
}

#[test]
fn the_sync_interval_follows_the_quality() {
    let mut rig = client();
    let mut gaps_s = |count: usize, jump_ms: i64, ahead_ms: &mut i64| -> Vec<i64> {
        let gap = |_| {
            let (asked, since_ms) = (rig.messages(Command::Sync).len(), rig.board.now_ms);
            while rig.messages(Command::Sync).len() == asked {
                rig.until(rig.board.now_ms + 250);
                rig.hear(message(Command::NoOp, (rig.board.now_ms + *ahead_ms) as u32, 1));
            }
            *ahead_ms += jump_ms;
            answer_sync(&mut rig, *ahead_ms);
            (rig.board.now_ms - since_ms) / 1000
        };
        (0..count).map(gap).collect()
    };
    let mut ahead_ms = 0;
    assert_eq!(gaps_s(12, 0, &mut ahead_ms), [0, 0, 0, 0, 10, 20, 30, 40, 50, 60, 60, 60]);
    // Each jump scores 0, and calls for three retries before the interval shortens.
    assert_eq!(gaps_s(9, 900, &mut ahead_ms), [60, 0, 0, 0, 50, 0, 0, 0, 40]);
}
