use sidetwin_pairing::NodeState::*;
use sidetwin_pairing::*;

use crate::rig::*;

const TOKEN: u32 = 77;
const ACCEPT: (Mac, Frame) = (HUB, Frame::Accept { mac: A, token: TOKEN, tower_id: 5 });
const TELEMETRY: (Mac, Frame) = (HUB, Frame::Telemetry { tower_id: 5 });
const STORED: Credentials =
    Credentials { coordinator: HUB, tower_id: 5, coordinator_id: 3, site_id: 7, channel: 6 };

fn latest(rig: &mut NodeRig) -> Advertisement {
    match rig.sent().pop() {
        Some((BROADCAST, Frame::Advertisement(advertisement))) => advertisement,
        other => panic!("no advertisement, but {other:?}"),
    }
}

fn advertising() -> (NodeRig, Offer) {
    let mut rig = NodeRig::boot(true, None);
    let offer = Offer {
        protocol_version: 2,
        coordinator: HUB,
        coordinator_id: 3,
        site_id: 7,
        tower_id: 5,
        nonce: latest(&mut rig).nonce,
        token: TOKEN,
        channel: 6,
    };
    (rig, offer)
}

fn waiting() -> NodeRig {
    let (mut rig, offer) = advertising();
    assert_eq!(rig.hear(HUB, Frame::Offer(offer)), Waiting);
    assert_eq!(rig.sent(), [ACCEPT]);
    rig
}

fn assert_lasts(rig: &mut NodeRig, state: NodeState, length_ms: u32, next: NodeState) {
    rig.run(length_ms - 1);
    assert_eq!(rig.node.state(), state);
    rig.run(1);
    assert_eq!(rig.node.state(), next);
}

fn edges(rig: &mut NodeRig, count: usize) -> Vec<(Led, Option<u32>)> {
    let step = |_| {
        let shown = rig.node.led(rig.now_ms);
        rig.run(shown.1.unwrap_or(0));
        shown
    };
    (0..count).map(step).collect()
}

fn flashes(colour: Led, half_period_ms: u32, count: usize) -> Vec<(Led, Option<u32>)> {
    [(colour, Some(half_period_ms)), (Led::Off, Some(half_period_ms))].repeat(count)
}

#[test]
fn a_new_node_is_silent_until_pressed_and_gives_up_five_minutes_after_the_last_press() {
    let mut rig = NodeRig::boot(false, None);
    assert_eq!((rig.node.state(), rig.node.idle_ms(rig.now_ms)), (Unpaired, None));
    assert_eq!(rig.sent(), []);
    rig.node.press(rig.now_ms, &mut rig.port);
    let first = latest(&mut rig);
    assert_eq!(first, advertisement(A, first.nonce, first.sequence));
    rig.run(1);
    rig.node.press(rig.now_ms, &mut rig.port);
    assert_eq!(rig.sent(), []);
    assert_lasts(&mut rig, Advertising, 300_000, Unpaired);
    assert_eq!(rig.node.idle_ms(rig.now_ms), None);
}

#[test]
fn advertisements_are_numbered_80_to_120_ms_apart_and_never_early() {
    let mut rig = NodeRig::boot(true, None);
    let first = latest(&mut rig).sequence;
    let mut gaps_ms = Vec::new();
    for count in 1..250 {
        let gap_ms = rig.node.idle_ms(rig.now_ms).unwrap();
        rig.run(gap_ms - 1);
        assert_eq!(rig.sent(), []);
        rig.run(1);
        assert_eq!(latest(&mut rig).sequence, first.wrapping_add(count));
        gaps_ms.push(gap_ms);
    }
    assert_eq!((gaps_ms.iter().min(), gaps_ms.iter().max()), (Some(&80), Some(&120)));
}

#[test]
fn a_busy_channel_backs_off_to_half_a_second() {
    let (mut rig, _) = advertising();
    let next_gap_ms = |rig: &mut NodeRig| {
        rig.run(rig.node.idle_ms(rig.now_ms).unwrap());
        rig.node.idle_ms(rig.now_ms).unwrap()
    };
    rig.port.busy = true;
    assert_eq!([(); 4].map(|()| next_gap_ms(&mut rig)), [200, 400, 500, 500]);
    rig.port.busy = false;
    assert!(next_gap_ms(&mut rig) <= 120);
    rig.port.busy = true;
    assert_eq!(next_gap_ms(&mut rig), 200);
}

#[test]
fn the_previous_nonce_is_good_for_ten_seconds() {
    for (after_ms, state) in [(39_999, Waiting), (40_000, Advertising)] {
        let (mut rig, offer) = advertising();
        rig.run(29_999);
        assert_eq!(latest(&mut rig).nonce, offer.nonce);
        rig.run(after_ms - 29_999);
        assert_ne!(latest(&mut rig).nonce, offer.nonce);
        assert_eq!(rig.hear(HUB, Frame::Offer(offer)), state);
    }
}

#[test]
fn unsound_offers_are_ignored_and_channel_zero_means_the_present_one() {
    let (mut rig, offer) = advertising();
    for unsound in [
        Offer { nonce: !offer.nonce, ..offer },
        Offer { protocol_version: 1, ..offer },
        Offer { token: 0, ..offer },
        Offer { channel: 14, ..offer },
        Offer { coordinator: B, ..offer },
    ] {
        assert_eq!(rig.hear(HUB, Frame::Offer(unsound)), Advertising);
    }
    assert_eq!(rig.hear(HUB, Frame::Offer(Offer { channel: 0, ..offer })), Waiting);
    assert_eq!(rig.port.channel, 1);
}

#[test]
fn only_the_matching_confirm_binds() {
    let mut rig = waiting();
    let foreign = Frame::Confirm { coordinator: B, tower_id: 5, key: [0; 16], flags: 0 };
    assert_eq!(rig.hear(B, foreign), Waiting);
    assert_eq!(rig.hear(HUB, confirm(6)), Waiting);
    assert_eq!(rig.hear(HUB, confirm(5)), Bound);
    assert_eq!((rig.port.credentials, rig.port.channel), (Some(STORED), 6));
    assert_lasts(&mut rig, Bound, 1_200, Operational);
    assert_eq!(rig.sent(), [TELEMETRY]);
}

#[test]
fn accept_is_repeated_each_second_until_the_abort_at_five() {
    let mut rig = waiting();
    assert_lasts(&mut rig, Waiting, 5_000, Unpaired);
    assert_eq!(rig.sent(), [ACCEPT, ACCEPT, ACCEPT, ACCEPT, (HUB, abort(4, TOKEN))]);
    assert_eq!(rig.port.channel, 1);
}

#[test]
fn a_failed_save_or_a_reset_aborts() {
    let mut rig = waiting();
    rig.port.save_fails = true;
    assert_eq!(rig.hear(HUB, confirm(5)), Unpaired);
    assert_eq!(rig.sent(), [(HUB, abort(7, TOKEN))]);

    let mut rig = waiting();
    rig.node.factory_reset(rig.now_ms, &mut rig.port);
    assert_eq!((rig.node.state(), rig.sent()), (Unpaired, vec![(HUB, abort(8, TOKEN))]));
}

#[test]
fn which_rejects_are_obeyed_depends_on_the_state() {
    let foreign = Frame::Reject { mac: B, reason: Reason::USER_REJECTED, token: 0 };
    let rejects =
        [(HUB, reject(5, 0)), (HUB, reject(4, TOKEN)), (HUB, reject(5, 78)), (B, foreign)];
    let obeyed =
        |rig: fn() -> NodeRig| rejects.map(|(from, frame)| rig().hear(from, frame) == Unpaired);
    assert_eq!(obeyed(|| advertising().0), [true, false, true, true]);
    assert_eq!(obeyed(waiting), [true, true, false, false]);
    assert_eq!(obeyed(|| NodeRig::boot(false, Some(STORED))), [true, false, false, false]);
}

#[test]
fn stored_credentials_last_until_five_minutes_without_an_acknowledgement() {
    let mut rig = NodeRig::boot(true, Some(STORED));
    rig.node.press(rig.now_ms, &mut rig.port);
    assert_eq!((rig.node.credentials(), rig.port.channel), (Some(STORED), 6));
    rig.run(60_000);
    assert_eq!(rig.sent(), [TELEMETRY; 3]);
    rig.node.on_sent(rig.now_ms, HUB, true, &mut rig.port);
    rig.run(1_000);
    rig.node.on_sent(rig.now_ms, HUB, false, &mut rig.port);
    rig.node.on_sent(rig.now_ms, B, true, &mut rig.port);
    assert_lasts(&mut rig, Operational, 299_000, Unpaired);
    assert_eq!(rig.port.credentials, None);
}

#[test]
fn a_failed_erase_is_tried_again() {
    let mut rig = NodeRig::boot(false, Some(STORED));
    rig.port.save_fails = true;
    assert_eq!(rig.hear(HUB, reject(5, 0)), Unpaired);
    rig.port.save_fails = false;
    rig.run(5_000);
    assert_eq!((rig.port.credentials, rig.node.idle_ms(rig.now_ms)), (None, None));
}

#[test]
fn a_pending_erase_spares_new_credentials() {
    let (mut rig, offer) = advertising();
    rig.port.save_fails = true;
    rig.node.factory_reset(rig.now_ms, &mut rig.port);
    rig.port.save_fails = false;
    rig.node.press(rig.now_ms, &mut rig.port);
    let nonce = latest(&mut rig).nonce;
    rig.hear(HUB, Frame::Offer(Offer { nonce, ..offer }));
    rig.hear(HUB, confirm(5));
    rig.run(10_000);
    assert_eq!(rig.port.credentials, Some(STORED));
}

#[test]
fn each_state_has_its_led_pattern() {
    assert_eq!(edges(&mut NodeRig::boot(false, None), 10), flashes(Led::Red, 500, 5));
    assert_eq!(edges(&mut advertising().0, 40), flashes(Led::Blue, 125, 20));
    assert_eq!(edges(&mut NodeRig::boot(false, Some(STORED)), 1), [(Led::Off, None)]);

    let mut rig = waiting();
    assert_eq!(edges(&mut rig, 1), [(Led::Blue, None)]);
    rig.hear(HUB, confirm(5));
    assert_eq!(edges(&mut rig, 5), flashes(Led::Green, 200, 3)[..5]);
    assert_eq!(edges(&mut rig, 1), [(Led::Off, None)]);

    let mut rig = waiting();
    rig.run(5_000);
    assert_eq!(edges(&mut rig, 10), flashes(Led::Red, 100, 5));
    assert_eq!(edges(&mut rig, 2), flashes(Led::Red, 500, 1));
}

#[test]
fn the_advertising_interval_is_an_option_within_limits() {
    for (asked_ms, interval_ms) in [(0, 30), (1_000, 1_000), (u32::MAX, 5_000)] {
        let (mut options, mut port) = (NodeOptions::default(), Port::default());
        options.advertising_interval_ms = asked_ms;
        let config = NodeConfig { auto_start: true, ..NodeConfig::default() };
        let mut node = Node::boot_with(config, options, None, 0, &mut port);
        let gap_ms = node.idle_ms(0).unwrap();
        assert!(gap_ms.abs_diff(interval_ms) <= 20, "{gap_ms}");
        port.busy = true;
        node.poll(gap_ms, &mut port);
        assert!(node.idle_ms(gap_ms).unwrap() >= interval_ms, "a busy channel must not hurry it");
    }
}

/// Answers for a coordinator on `channel` until the node rests. Gives the channels that it tried.
fn tried_channels(rig: &mut NodeRig, channel: Option<u8>) -> Vec<u8> {
    let mut tried = Vec::new();
    while let Some(frame) = rig.sent().pop() {
        assert_eq!(frame, TELEMETRY);
        tried.push(rig.port.channel);
        rig.node.on_sent(rig.now_ms, HUB, Some(rig.port.channel) == channel, &mut rig.port);
    }
    tried
}

#[test]
fn after_two_misses_each_telemetry_is_tried_on_every_channel() {
    let mut rig = NodeRig::boot(false, Some(STORED));
    assert_eq!(tried_channels(&mut rig, None), [6]);
    for _ in 0..9 {
        rig.run(30_000);
        assert_eq!(tried_channels(&mut rig, None), [6, 7, 8, 9, 10, 11, 12, 13, 1, 2, 3, 4, 5]);
        assert_eq!((rig.port.channel, rig.port.credentials), (6, Some(STORED)));
    }
    assert_lasts(&mut rig, Operational, 30_000, Unpaired);
}

#[test]
fn the_channel_that_answers_is_kept_even_if_it_cannot_be_saved() {
    for (save_fails, saved) in [(false, 8), (true, 6)] {
        let mut rig = NodeRig::boot(false, Some(STORED));
        rig.port.save_fails = save_fails;
        tried_channels(&mut rig, Some(8));
        rig.run(30_000);
        assert_eq!(tried_channels(&mut rig, Some(8)), [6, 7, 8]);
        assert_eq!(rig.port.credentials, Some(Credentials { channel: saved, ..STORED }));
        rig.run(30_000);
        assert_eq!(tried_channels(&mut rig, None), [8]);
    }
}
