//! Whether each fault step took effect, for the warning `unstruck`.
//!
//! A false warning fails a strict run, so a fault counts as struck as soon as anything has met it.

use sidetwin_cloud_model::Faults;
use sidetwin_device_model::board::{Channel, Defect, Fault, Pin};
use sidetwin_device_model::home::{Action, CarAction, Relay};
use sidetwin_radio_model::sidewalk::TamperId;
use sidetwin_sim_core::{Chance, Duration, Instant, Level, Probe};

use super::site::Site;
use super::step::Effect;

/// What the trace says when a `Truncate` meets its first message.
pub(super) const TRUNCATED: &str = "link cut a message short";
const OTA_TIMER_PERIOD: Duration = Duration::from_mins(1);
const SCHEDULER_PERIOD: Duration = Duration::from_mins(5);
const DAY_S: i64 = 86_400;
const DIGEST_UTC_S: i64 = 8 * 3600;

/// The faults of one home that have yet to strike.
pub(super) struct Strikes {
    waiting: Vec<Waiting>,
    /// How often the home has given a Lambda something to do.
    pub lambda_calls: u64,
    timers: Timers,
}

/// When EventBridge starts a Lambda. A home of a fleet hears nothing of a timer run that an outage
/// refuses, so these times are worked out instead.
#[derive(Clone, Copy)]
pub(super) struct Timers {
    pub start_unix_s: i64,
    pub end_of_run: Instant,
    pub has_scheduler: bool,
    /// Whether a fault may have moved a run off its time.
    pub may_be_late: bool,
}

struct Waiting {
    step: usize,
    effect: Effect,
    need: Need,
}

/// What must happen for a fault to take effect. A count is the one at the time of the step.
#[derive(Clone, Copy)]
enum Need {
    Impossible,
    Message(TamperId),
    Transmission(u64),
    Traffic(u64),
    /// The flash operation with this number.
    FlashOperation(u64),
    /// A read of this channel, or else of either.
    AdcRead(Option<Channel>, u64),
    PinUse(Pin, u64),
    Car,
    /// A call on this wire, or else on either.
    Call(Option<Pin>),
    /// Work for a Lambda, or else the timer run at this time.
    Lambda(u64, Instant),
}

impl Strikes {
    pub fn new(timers: Timers) -> Self {
        Self { waiting: Vec::new(), lambda_calls: 0, timers }
    }
}

impl Site {
    /// Notes the faults that have struck since the last call.
    #[inline]
    pub fn note_strikes(&mut self, probe: &mut Probe<'_>) {
        for index in (0..self.strikes.waiting.len()).rev() {
            if self.has_met(self.strikes.waiting[index].need) {
                let Waiting { step, effect, .. } = self.strikes.waiting.remove(index);
                if matches!(effect, Effect::Tamper(tamper, _) if tamper.is_truncation()) {
                    probe.record("radio", Level::Key, &TRUNCATED);
                }
                probe.strike(step);
            }
        }
    }

    /// Ends the wait of the faults that `effect` ends, and begins its own. Call it before the
    /// effect is applied, except that a tamper must be on the link already.
    pub fn arm(
        &mut self,
        now: Instant,
        (step, effect): (usize, &Effect),
        tamper: Option<TamperId>,
        probe: &mut Probe<'_>,
    ) {
        self.note_strikes(probe);
        for ended in self.strikes.waiting.extract_if(.., |fault| ends(effect, &fault.effect)) {
            if matches!(ended.need, Need::Lambda(_, timer_at) if now < timer_at) {
                probe.arm(ended.step);
            }
        }
        let Some(need) = tamper.map(Need::Message).or_else(|| self.need(now, effect)) else {
            return;
        };
        let timers = &mut self.strikes.timers;
        timers.may_be_late |= matches!(effect, Effect::RegionDown(_) | Effect::AwsFaults(_));
        // A timer run that is still to come counts, until the fault ends before it.
        if !matches!(need, Need::Lambda(_, timer_at) if timer_at <= timers.end_of_run) {
            probe.arm(step);
        }
        self.strikes.waiting.push(Waiting { step, effect: effect.clone(), need });
    }

    /// `None` for a step that is no fault, or takes effect at once.
    fn need(&self, now: Instant, effect: &Effect) -> Option<Need> {
        let Self { home, board, link, strikes, .. } = self;
        let read = |channel| Need::AdcRead(channel, self.adc_reads(channel));
        let operations = u64::from(board.flash.operations);
        Some(match *effect {
            Effect::Home(Action::Wiggle(..))
            | Effect::Car(CarAction::Sleep | CarAction::Pause(_))
                if !home.has_car() =>
            {
                Need::Impossible
            }
            Effect::Home(Action::Stick(relay, _)) if !home.has_relay(relay) => Need::Impossible,
            Effect::Home(Action::Stick(Relay::Compressor, _)) => Need::Call(None),
            Effect::Home(Action::Stick(..)) | Effect::Car(CarAction::StickContactor(_)) => {
                Need::Car
            }
            Effect::Defect(Defect::Hang) if board.mode().is_none() => Need::Impossible,
            Effect::Defect(Defect::InputRipple(pin)) if !board.has_pin(pin) => Need::Impossible,
            Effect::Defect(Defect::InputRipple(pin)) => Need::Call(Some(pin)),
            Effect::Defect(Defect::AdcOffset(_, 0)) => return None,
            Effect::Defect(Defect::AdcOffset(channel, _))
            | Effect::Board(Fault::AdcFail(channel) | Fault::AdcStuck(channel, _)) => {
                read(Some(channel))
            }
            Effect::Board(Fault::AdcNoise { deviation_mv: 1.. }) => read(None),
            Effect::Board(Fault::PinFail(pin)) => Need::PinUse(pin, board.pin_uses(pin)),
            Effect::Board(Fault::FlashErrors(1..)) => Need::FlashOperation(operations + 1),
            Effect::Board(Fault::PowerCut(cut)) => {
                let earlier_cut = strikes.waiting.iter().rev().find_map(|fault| match fault {
                    Waiting {
                        effect: Effect::Board(Fault::PowerCut(_)),
                        need: Need::FlashOperation(number),
                        ..
                    } => Some(*number),
                    _ => None,
                });
                Need::FlashOperation(earlier_cut.unwrap_or(operations) + u64::from(cut.operation))
            }
            Effect::Outage(true) => Need::Traffic(link.transmissions()),
            Effect::Link(ref settings) if settings.loss != Chance::NEVER => {
                Need::Transmission(link.transmissions())
            }
            Effect::WattTimeDown(true) if !strikes.timers.has_scheduler => Need::Impossible,
            Effect::WattTimeDown(true) | Effect::RegionDown(true) => self.next_lambda(now),
            Effect::AwsFaults(ref faults) if *faults != Faults::default() => self.next_lambda(now),
            _ => return None,
        })
    }

    fn next_lambda(&self, now: Instant) -> Need {
        let Timers { start_unix_s, has_scheduler, may_be_late, .. } = self.strikes.timers;
        let next = |period: Duration| {
            Instant::from_micros(now.as_micros().max(1).next_multiple_of(period.as_micros()))
        };
        let now_s = now.elapsed().as_secs();
        let to_digest_s = (DIGEST_UTC_S - start_unix_s - now_s as i64).rem_euclid(DAY_S) as u64;
        let mut timer_at = Instant::from(Duration::from_secs(now_s + to_digest_s));
        if has_scheduler {
            timer_at = timer_at.min(next(SCHEDULER_PERIOD));
        }
        if self.whole_images.len() > 1 {
            timer_at = timer_at.min(next(OTA_TIMER_PERIOD));
        }
        Need::Lambda(self.strikes.lambda_calls, if may_be_late { now } else { timer_at })
    }

    fn adc_reads(&self, channel: Option<Channel>) -> u64 {
        let reads = |channel| self.board.adc_reads(channel);
        channel.map_or_else(|| reads(Channel::Pilot) + reads(Channel::Clamp), reads)
    }

    fn has_met(&self, need: Need) -> bool {
        match need {
            Need::Impossible => false,
            Need::Message(id) => !self.link.is_waiting(id),
            Need::Transmission(count) => self.link.transmissions() > count,
            Need::Traffic(count) => self.link.transmissions() > count || !self.link.is_idle(),
            Need::FlashOperation(number) => u64::from(self.board.flash.operations) >= number,
            Need::AdcRead(channel, count) => self.adc_reads(channel) > count,
            Need::PinUse(pin, count) => self.board.pin_uses(pin) > count,
            Need::Car => self.home.has_car(),
            Need::Call(wire) => {
                let inputs = self.home.inputs();
                (inputs.cool && wire != Some(Pin::Heat)) || (inputs.heat && wire != Some(Pin::Cool))
            }
            Need::Lambda(count, _) => self.strikes.lambda_calls > count,
        }
    }
}

/// Whether `effect` ends or replaces `fault`.
fn ends(effect: &Effect, fault: &Effect) -> bool {
    use Effect::{AwsFaults, Board, Car, Heal, Home, Link, Outage, RegionDown, WattTimeDown};
    match (effect, fault) {
        (Heal(_), _)
        | (Effect::Repair, Home(_) | Car(_) | Board(_) | Effect::Defect(_))
        | (Outage(false), Outage(_))
        | (Link(_), Link(_))
        | (RegionDown(false), RegionDown(_))
        | (WattTimeDown(false), WattTimeDown(_))
        | (AwsFaults(_), AwsFaults(_))
        | (Board(Fault::AdcNoise { .. }), Board(Fault::AdcNoise { .. }))
        | (Board(Fault::FlashErrors(_)), Board(Fault::FlashErrors(_))) => true,
        (Effect::Defect(Defect::AdcOffset(new, _)), Effect::Defect(Defect::AdcOffset(old, _))) => {
            new == old
        }
        _ => false,
    }
}
