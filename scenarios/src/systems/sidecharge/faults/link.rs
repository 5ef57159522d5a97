//! Faults of the link and the cloud.

use sidetwin_cloud_model::Faults as Aws;
use sidetwin_sim_core::{Chance, Duration};

use super::super::message::Message;
use super::super::step::Step::{self, *};
use super::super::strikes::TRUNCATED;
use super::{Config, Incident, once};
use crate::{Dice, Faults};

pub(super) fn add(faults: Faults<Step>, _: &Config) -> Faults<Step> {
    let (chance, seconds) = (Chance::new, Duration::from_secs);
    let wait = move |dice: &mut Dice<'_>| seconds(dice.up_to(600).into());
    faults
        .fault("link-outage", |dice| dice.lasting(LinkDown, LinkUp, 1800))
        .fault("long-outage", long_outage)
        .fault("loss", move |dice| once(Loss(chance(dice.pick(&[0.2, 0.5, 0.8, 1.0])))))
        .fault("drop", |dice| once(Drop { message: message(dice), nth: nth(dice), count: None }))
        .evidence("link dropped")
        .fault("drops-in-a-row", |dice| {
            let count = Some(dice.pick(&[2, 5, 40]));
            once(Drop { message: message(dice), nth: nth(dice), count })
        })
        .evidence("link dropped")
        .fault("delay", move |dice| {
            once(Delay { by: wait(dice), message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link delayed")
        .fault("duplicate", |dice| {
            once(Duplicate { message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link duplicated")
        .fault("replay", move |dice| {
            once(Replay { after: wait(dice), message: message(dice), nth: nth(dice), count: None })
        })
        .evidence("link replayed")
        // The link checks what a device sends, but a sender in the cloud can get a length wrong.
        .fault("truncate", |dice| {
            use Message::{Chunk, Start, TimeSync, Window};
            let message = dice.pick(&[Start, Chunk, TimeSync, Window]);
            once(Truncate { message, nth: nth(dice), count: None, to: dice.up_to(18) as usize })
        })
        .evidence(TRUNCATED)
        .fault("missed-cancellation", missed_cancellation)
        .evidence("charging may resume")
        .fault("region-outage", |dice| dice.lasting(RegionDown, RegionUp, 1800))
        .fault("watttime-outage", |dice| dice.lasting(WattTimeDown, WattTimeUp, 1800))
        .fault("lambda-timeouts", move |_| {
            once(AwsFaults(Aws { timeouts: chance(0.3), ..Aws::default() }))
        })
        // After three time-outs, Lambda discards an uplink that the link has long confirmed.
        .defeats(&["history-kept"])
        .fault("lambda-races", move |_| {
            once(AwsFaults(Aws {
                duplicates: chance(0.5),
                stale_reads: chance(0.5),
                cold_starts: chance(0.3),
                run_time: seconds(2),
                ..Aws::default()
            }))
        })
        .fault("lambda-throttles", move |_| {
            once(AwsFaults(Aws {
                throttles: chance(0.6),
                timer_jitter: seconds(40),
                ..Aws::default()
            }))
        })
        .fault("late-s3-events", move |dice| {
            once(AwsFaults(Aws {
                s3_repeats: chance(1.0),
                s3_delay: dice.spread(300),
                ..Aws::default()
            }))
        })
}

/// An outage of up to four hours, often with more changes than a buffer of 50 holds.
fn long_outage(dice: &mut Dice<'_>) -> Incident {
    let (changes, every) = (20 + dice.up_to(100), Duration::from_secs(dice.pick(&[15, 45, 120])));
    let step =
        dice.choose([Chatter { times: changes, every }, Wiggle { times: changes / 2, every }]);
    once(LinkDown).then(every, step).then(every * u64::from(changes + 2), LinkUp)
}

/// The scheduler, which runs every five minutes, sends one window and cancels it. The allow is
/// lost, or overtakes the window.
fn missed_cancellation(dice: &mut Dice<'_>) -> Incident {
    let one_run = Duration::from_mins(5);
    let by = one_run + dice.spread(300);
    let trouble = dice.choose([
        Drop { message: Message::Allow, nth: None, count: None },
        Delay { by, message: Message::Window, nth: None, count: None },
    ]);
    once(trouble).and(once(Moer(90))).then(one_run, Moer(30))
}

fn message(dice: &mut Dice<'_>) -> Message {
    use Message::{Ack, Allow, Chunk, Complete, Pause, Start, Telemetry, TimeSync, Uplink, Window};
    let any_down = Message::Downlink;
    dice.pick(&[
        Uplink, any_down, Telemetry, Ack, Ack, Complete, Start, Chunk, Chunk, Pause, Allow, Window,
        TimeSync,
    ])
}

fn nth(dice: &mut Dice<'_>) -> Option<u32> {
    Some(dice.pick(&[1, 1, 2, 3]))
}
