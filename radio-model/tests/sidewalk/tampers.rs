//! Faults aimed at one message.

use sidetwin_radio_model::sidewalk::{Action, Cause, Direction, Interference, LinkEvent, Tamper};
use sidetwin_sim_core::Duration;

use crate::bench::Bench;

const HALF_MINUTE: Duration = Duration::from_secs(30);

/// Sends messages 1 and 2, with `action` on the first, and tells what arrived.
fn arrivals(settings: &str, direction: Direction, action: Action) -> Vec<String> {
    let mut bench = Bench::ready(settings);
    bench.links[0].tamper(Tamper { direction, prefix: vec![], nth: 1, action });
    for byte in [1, 2] {
        match direction {
            Direction::Up => bench.up(&[byte]),
            Direction::Down => bench.down(&[byte]),
        }
    }
    bench.run_until_idle();
    assert_eq!(bench.losses(Cause::Dropped), if action == Action::Drop { 4 } else { 0 });
    let mut story = bench.story();
    assert_eq!(story[0], format!("10s 1 {action}"));
    story.retain(|line| line.contains("cloud") || line.contains("device"));
    story
}

#[test]
fn actions_on_an_uplink() {
    let up = |action| arrivals("()", Direction::Up, action);
    assert_eq!(up(Action::Drop), ["12s cloud 2 #1"]);
    assert_eq!(up(Action::Delay(HALF_MINUTE)), ["12s cloud 2 #1", "42s cloud 1 #0"]);
    assert_eq!(up(Action::Duplicate)[1..], ["12s cloud 2 #1", "13s cloud 1 #0"]);
    let replayed = ["12s cloud 1 #0", "12s cloud 2 #1", "42s cloud 1 #2"];
    assert_eq!(up(Action::Replay(HALF_MINUTE)), replayed);
}

#[test]
fn actions_on_a_downlink() {
    let down = |action| arrivals("()", Direction::Down, action);
    assert_eq!(down(Action::Drop), ["40s device 2"]);
    assert_eq!(down(Action::Delay(HALF_MINUTE * 4)), ["20s device 2", "2m20s device 1"]);
    assert_eq!(down(Action::Duplicate), ["20s device 1", "21s device 1", "25s device 2"]);
    assert_eq!(down(Action::Replay(HALF_MINUTE)), ["20s device 1", "25s device 2", "50s device 1"]);
}

#[test]
fn link_retries_do_not_multiply_a_replay() {
    let up = arrivals("(down_loss: 1.0)", Direction::Up, Action::Replay(HALF_MINUTE));
    assert_eq!(up[8..], ["42s cloud 1 #2"]);
    let down = arrivals("(up_loss: 1.0)", Direction::Down, Action::Replay(HALF_MINUTE * 2));
    assert_eq!(down, ["20s device 1", "40s device 2", "1m20s device 1"]);
}

#[test]
fn a_tamper_counts_only_its_direction_and_prefix_and_strikes_once() {
    let mut bench = Bench::ready("(retries: 0)");
    let prefix = vec![7, 1];
    bench.links[0].tamper(Tamper {
        direction: Direction::Up,
        prefix,
        nth: 2,
        action: Action::Drop,
    });
    bench.down(&[7, 1]);
    for bytes in [&[7, 1, 0][..], &[7], &[7, 2], &[7, 1], &[7, 1]] {
        bench.up(bytes);
    }
    let mut story = bench.story();
    story.retain(|line| line.contains("cloud"));
    assert_eq!(story, [0, 1, 2, 4].map(|seq| format!("12s cloud 7 #{seq}")));
}

#[test]
fn a_truncation_counts_only_messages_that_it_would_shorten() {
    let mut bench = Bench::ready("()");
    bench.links[0].tamper_in_a_row(Interference::truncation(Direction::Down, &[7], 2, 2), 1);
    for bytes in [&[7, 1][..], &[8, 2, 2], &[7, 3, 3], &[7, 4, 4], &[7, 5, 5]] {
        bench.down(bytes);
    }
    bench.run_until_idle();
    let arrived = bench.log.iter().filter_map(|(_, _, event)| match event {
        LinkEvent::DownlinkArrived { payload } => Some(&payload[..]),
        _ => None,
    });
    let expected = [&[7, 1][..], &[8, 2, 2], &[7, 3, 3], &[7, 4], &[7, 5, 5]];
    assert_eq!(arrived.collect::<Vec<_>>(), expected);
}

#[test]
fn a_tamper_that_describes_no_message_is_refused() {
    let fault = |nth, length| {
        let prefix = vec![0; length];
        let tamper = Tamper { direction: Direction::Up, prefix, nth, action: Action::Drop };
        tamper.validate().err().map(|fault| fault.path)
    };
    assert_eq!(fault(1, 19), None);
    assert_eq!(fault(0, 1).unwrap(), "nth");
    assert_eq!(fault(1, 20).unwrap(), "prefix");
}
