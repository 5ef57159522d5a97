//! Links that run ahead of one another, on replicas of the air.

use std::sync::Arc;

use sidetwin_radio_model::sidewalk::{Access, Action, Air, Direction, Link, LinkEvent, Tamper};
use sidetwin_sim_core::{Duration, Instant, Stream};

use crate::bench::{ms, parse};

const SETTINGS: &[&str] = &[
    "physical: ()",
    "loss: 0.3, retries: 1, gateways: 2, physical: (spreading_factor: 7)",
    r#"loss: 0.3, join_time: "0s", outage_notice: "1s", physical: (access_delay: "9s")"#,
    r#"loss: 0.3, uplink_ttl: "3s", downlink_ttl: "9s", uplink_queue: 2, physical: ()"#,
    r#"ack_latency: "0s", retry_interval: "100ms", loss: 0.5, physical: (access_delay: "0s")"#,
    r#"uplink_latency: "0s", downlink_latency: "0s", window_interval: "100ms", physical: ()"#,
    r#"ack_latency: "20s", downlink_latency: "1s", profile: A(windows: 5), physical: ()"#,
    r#"loss: 0.6, retries: 0, retry_interval: "9s", physical: (spreading_factor: 7)"#,
];

/// One of the things that an owner may do to a link.
fn call(link: &mut Link, now: Instant, stream: &mut Stream) {
    let gap = Duration::from_millis(stream.below(9_000));
    match stream.below(12) {
        0 => link.start_stack(now),
        1 => link.set_outage(now, stream.below(3) == 0),
        2 | 3 => link.tamper(Tamper {
            direction: stream.pick(&[Direction::Up, Direction::Down]),
            prefix: vec![],
            nth: 1,
            action: stream.pick(&[Action::Duplicate, Action::Delay(gap), Action::Replay(gap)]),
        }),
        4..7 => link.send_downlink(now, &[2; 9]),
        _ => link.send_uplink(now, &[1; 15], 0),
    }
}

/// The device and the cloud answer at once, which is the worst that they can do.
fn answer(link: &mut Link, now: Instant, event: &LinkEvent, stream: &mut Stream) {
    match event {
        LinkEvent::Lost { .. } | LinkEvent::AckLost { .. } | LinkEvent::Tampered { .. } => {}
        _ if stream.below(4) != 0 => {}
        LinkEvent::UplinkArrived { .. } => link.send_downlink(now, &[2; 9]),
        _ => (0..2).for_each(|_| call(link, now, stream)),
    }
}

#[test]
fn a_link_announces_no_frame_within_the_silence_that_it_has_promised() {
    let (mut frames, mut on_the_dot) = (0, 0);
    for (seed, text) in (0..).zip(SETTINGS.repeat(12)) {
        let settings = Arc::new(parse(&format!("({text})")).unwrap());
        let (mut air, mut link) =
            (Air::new(&settings, seed).replica(), Link::new(settings, seed, 0));
        let mut stream = Stream::new(seed, 0, "calls");
        link.start_stack(Instant::ZERO);
        let (mut called_at, mut promised) = (ms(1), Instant::ZERO);
        for _ in 0..2_000 {
            let (now, mut events) = (called_at.min(link.deadline()), Vec::new());
            if now == called_at {
                call(&mut link, now, &mut stream);
                called_at += stream.spread(100);
            }
            for access in [Access::None, Access::Send, Access::Hear] {
                promised = promised.max(link.silent_until(now, called_at));
                link.advance_with(access, now, &mut air, &mut events);
                events.drain(..).for_each(|event| answer(&mut link, now, &event, &mut stream));
                air.take_news(|frame| {
                    assert!(
                        frame.start() >= promised,
                        "{text}, seed {seed}: {frame:?}, {promised}"
                    );
                    frames += 1;
                    on_the_dot += u32::from(frame.start() == promised && promised > now);
                });
            }
        }
    }
    // A promise of nothing would pass as well.
    assert!(frames > 30_000 && on_the_dot > 2_000, "{frames} frames, {on_the_dot} on the dot");
}

#[test]
fn only_a_replica_keeps_news() {
    let settings = Arc::new(parse("(physical: ())").unwrap());
    let air = || Air::new(&settings, 1);
    let news = [air(), air().replica(), air().replica().into_original()].map(|mut air| {
        let (mut link, mut count) = (Link::new(settings.clone(), 1, 0), 0);
        link.start_stack(Instant::ZERO);
        link.send_uplink(Instant::ZERO, &[1], 0);
        link.advance(ms(60_000), &mut air, &mut Vec::new());
        air.take_news(|_| count += 1);
        count
    });
    // The uplink and its ack.
    assert_eq!(news, [0, 2, 0]);
}

#[test]
fn a_link_that_waits_for_its_ack_is_silent_for_an_access_delay_after_it() {
    let settings = Arc::new(parse("(physical: (home_positions: [(60, 0)]))").unwrap());
    let (mut air, mut link) = (Air::new(&settings, 1).replica(), Link::new(settings, 1, 0));
    link.start_stack(Instant::ZERO);
    link.send_uplink(Instant::ZERO, &[1], 7);
    let (mut events, mut now, mut promised) = (Vec::new(), Instant::ZERO, Instant::ZERO);
    while events.last() != Some(&LinkEvent::UplinkConfirmed { tag: 7 }) {
        now = link.deadline();
        promised = link.silent_until(now, Instant::NEVER);
        link.advance(now, &mut air, &mut events);
    }
    air.take_news(drop);
    link.send_uplink(now, &[2], 8);
    link.advance(now + Duration::from_secs(1), &mut air, &mut events);
    let mut starts = Vec::new();
    air.take_news(|frame| starts.push(frame.start()));
    assert!(promised > now && starts[0] == promised, "{now}, {promised}, {starts:?}");
}
