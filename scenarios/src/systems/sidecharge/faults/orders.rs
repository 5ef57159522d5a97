//! Orders for the app: sound ones, broken ones, and an attacker's.

use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::{CHARGE_CONTROL, Command as Order, TIME_SYNC};
use sidetwin_sim_core::{Duration, Instant};

use super::super::message::Message;
use super::super::step::Step::{self, *};
use super::fields::DRAWN_KEY;
use super::{Config, Incident, once};
use crate::{Dice, Faults};

const MALFORMED_UPDATES: [&str; 5] = ["20", "2001", "2002", "2002ffff00", "20ff"];
/// Time for one order to arrive before the next is sent.
const GAP: Duration = Duration::from_secs(30);

/// What a sender knows of the scenario.
#[derive(Clone, Copy)]
struct Sender {
    key: Option<Key>,
    start_s: u32,
}

pub(super) fn add(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let sender = Sender { key: config.command_key, start_s: config.epoch_s(Instant::ZERO) };
    faults
        .everyday("pause", |dice| once(send(pause(dice))))
        .everyday("allow", |_| once(send(Order::Allow)))
        .fault("window", move |dice| once(send(sender.window(dice))))
        .fault("diagnostics", |_| once(send(Order::Diagnostics)))
        .fault("order-burst", move |dice| sender.burst(dice))
        .fault("malformed-downlink", move |dice| {
            once(Downlink(hex::encode(sender.malformed(dice))))
        })
        .fault("malformed-update", |dice| once(Downlink(dice.pick(&MALFORMED_UPDATES).to_owned())))
        .fault("wrong-tag", move |dice| once(Downlink(hex::encode(sender.wrongly_tagged(dice)))))
        .fault("truncated-order", move |dice| {
            let (order, message) = sender.any_order(dice);
            let to = dice.up_to(order.encode(sender.key(dice).as_ref()).len() as u32 - 1) as usize;
            once(Truncate { message, nth: None, count: None, to }).and(once(send(order)))
        })
        .fault("reordered-orders", move |dice| {
            let ((first, message), (second, _)) = (sender.any_order(dice), sender.any_order(dice));
            let by = GAP * 2 + dice.spread(600);
            let delay = once(Delay { message, nth: None, count: None, by });
            delay.and(once(send(first))).then(GAP, send(second))
        })
        .fault("replayed-order", move |dice| sender.replayed_order(dice))
        .fault("forged-clock", move |dice| sender.forged_clock(dice))
}

/// The step adds the tag, so it still fits if shrinking takes the key away.
fn send(order: Order) -> Step {
    Command(hex::encode(order.encode(None)))
}

fn pause(dice: &mut Dice<'_>) -> Order {
    Order::Pause { duration_min: dice.pick(&[0, 1, 5, 20]) }
}

impl Sender {
    /// The command key of this run.
    fn key(self, dice: &Dice<'_>) -> Option<Key> {
        self.key.or_else(|| dice.field("command_key").map(|_| DRAWN_KEY))
    }

    fn now_s(self, dice: &Dice<'_>) -> u32 {
        self.start_s + dice.at().elapsed().as_secs() as u32
    }

    /// One window in five starts and ends in the same second.
    fn window(self, dice: &mut Dice<'_>) -> Order {
        let start_s = self.now_s(dice).saturating_sub(60) + dice.up_to(600);
        let length_s = if dice.below(5) == 0 { 0 } else { dice.up_to(1800) };
        Order::Window { start_s, end_s: start_s + length_s }
    }

    fn any_order(self, dice: &mut Dice<'_>) -> (Order, Message) {
        match dice.below(3) {
            0 => (pause(dice), Message::Pause),
            1 => (Order::Allow, Message::Allow),
            _ => (self.window(dice), Message::Window),
        }
    }

    /// Orders and requests that follow each other faster than a device may answer.
    fn burst(self, dice: &mut Dice<'_>) -> Incident {
        let next = |n| {
            let order =
                if dice.below(2) == 0 { Order::Diagnostics } else { self.any_order(dice).0 };
            (Duration::from_secs(n), send(order))
        };
        (0..3).map(next).collect()
    }

    /// A frame that is no command, with or without a key.
    fn malformed(self, dice: &mut Dice<'_>) -> Vec<u8> {
        let now_s = self.now_s(dice);
        let sync = |epoch_s| Order::TimeSync { epoch_s, watermark_s: 0 }.encode(None).to_vec();
        let mut frame = self.any_order(dice).0.encode(None).to_vec();
        match dice.below(7) {
            0 => frame.truncate(dice.up_to(frame.len() as u32 - 1) as usize),
            1 => frame[0] = dice.pick(&[0x00, 0x11, 0x90, 0xE5, 0xFF]),
            2 => frame[1] = dice.pick(&[3, 0x80, 0xFF]),
            3 => {
                let backwards = Order::Window { start_s: now_s + dice.up_to(600), end_s: now_s };
                frame = backwards.encode(self.key(dice).as_ref()).to_vec();
            }
            4 => frame = sync(now_s)[..dice.up_to(8) as usize].to_vec(),
            5 => frame = sync(0),
            _ => {
                frame.resize(dice.up_to(19) as usize, 0);
                dice.fill(&mut frame);
                frame[0] = dice.pick(&[CHARGE_CONTROL, TIME_SYNC]);
                while Order::split(&frame).is_some() {
                    frame.pop();
                }
            }
        }
        frame
    }

    /// An order whose tag is missing, short or one bit off. Without a key it is a sound order.
    fn wrongly_tagged(self, dice: &mut Dice<'_>) -> Vec<u8> {
        let (order, _) = self.any_order(dice);
        let mut frame = order.encode(Some(&self.key.unwrap_or(DRAWN_KEY))).to_vec();
        let body_bytes = order.encode(None).len();
        let in_tag = body_bytes + dice.below((frame.len() - body_bytes) as u64) as usize;
        match dice.below(3) {
            0 => frame.truncate(body_bytes),
            1 => frame.truncate(in_tag),
            _ => frame[in_tag] ^= 1 << dice.below(8),
        }
        frame
    }

    /// The tag covers no counter, so a pause that was overheard works again.
    fn replayed_order(self, dice: &mut Dice<'_>) -> Incident {
        let pause = Order::Pause { duration_min: dice.pick(&[5, 20]) };
        let overheard = hex::encode(pause.encode(self.key(dice).as_ref()));
        once(send(pause))
            .then(GAP, send(Order::Allow))
            .then(GAP * 2 + dice.spread(600), RogueDownlink(overheard))
    }

    /// TIME_SYNC has no tag, so anybody can move the clock into a window that is hours away.
    fn forged_clock(self, dice: &mut Dice<'_>) -> Incident {
        let start_s = self.now_s(dice) + 6 * 3600 + dice.up_to(3600);
        let forged = Order::TimeSync { epoch_s: start_s + 1, watermark_s: 0 };
        once(send(Order::Window { start_s, end_s: start_s + 600 }))
            .then(GAP, RogueDownlink(hex::encode(forged.encode(None))))
    }
}
