//! The signals of the two units and those around them. `docs/reference/bilateral.md` says what each means.

use sidetwin_bilateral::{Config, Health, Pattern, Role, SyncState, Verdict};
use sidetwin_sim_core::SignalKind::{Flag, Number, State};
use sidetwin_sim_core::{Signal, SignalId, SignalKind};

use super::UNITS;
use crate::{SignalNotes, signals};

/// Two states of the board, then the firmware's activities in their order.
const STATES: [&str; 11] = [
    "off",
    "sleeping",
    "seeking",
    "pairing",
    "unpaired",
    "together",
    "fallback",
    "long_fallback",
    "alone",
    "held",
    "stopping",
];

signals! {
    pub(super) enum Id {
        Connected "pair.connected" Flag,
        Strangers "pair.strangers" Flag,
        Overlaps "pair.overlaps" Number,
        OverlapMs "pair.overlap_ms" Number,
        LinkDown "radio.down" Flag,
        Lost "radio.lost" Number,
        Races "radio.races" Number,
        Timeouts "radio.timeouts" Number,
        PhoneConnected "phone.connected" Flag,
        PhoneValue "phone.value" Number,
        PhoneError "phone.error" Number,
        PhoneAnswers "phone.answers" Number,
        PhoneNotices "phone.notices" Number,
        PhoneUnanswered "phone.unanswered" Number,
        StrangerRefusals "stranger.refusals" Number,
        QuickReversals "audit.quick_reversals" Number,
        Servers "audit.servers" Number,
        Obeyed "audit.obeyed_strangers" Number,
        PulsesAfterStop "audit.pulses_after_stop" Number,
        PulsesAfterPeersStop "audit.pulses_after_peers_stop" Number,
        PulsesAfterSession "audit.pulses_after_session" Number,
        PulsesInARow "audit.pulses_in_a_row" Number,
    }
}

macro_rules! unit_signals {
    ($($id:ident $name:literal $kind:expr,)*) => {
        /// The signals that each unit has.
        #[derive(Clone, Copy, Debug)]
        pub(super) enum OfUnit {
            $($id),*
        }

        const OF_UNIT: &[(&str, SignalKind)] = &[$(($name, $kind)),*];
    };
}

unit_signals! {
    Role "role" State(&Role::NAMES),
    State "state" State(&STATES),
    Asleep "asleep" Flag,
    Boots "boots" Number,
    Motor "motor" Flag,
    Reverse "reverse" Flag,
    Pwm "pwm_percent" Number,
    Pulses "pulses" Number,
    PulseMs "pulse_ms" Number,
    Mode "mode" Number,
    CycleMs "cycle_ms" Number,
    Duty "duty_percent" Number,
    Pattern "pattern" State(&Pattern::NAMES),
    Battery "battery_percent" Number,
    Bonded "bonded" Flag,
    Sessions "sessions" Number,
    Stalls "stalls" Number,
    Health "health" State(&Health::NAMES),
    Verdict "verdict" State(&Verdict::NAMES),
    Sync "sync" State(&SyncState::NAMES),
    SyncQuality "sync_quality" Number,
    Missed "missed" Number,
    Logged "logged" Number,
    StopOrdered "stop_ordered" Flag,
    Starved "starved" Flag,
    StatusLed "status_led" Flag,
    Red "red" Number,
    Green "green" Number,
    Blue "blue" Number,
}

impl OfUnit {
    pub const LIGHTS: [Self; 4] = [Self::StatusLed, Self::Red, Self::Green, Self::Blue];

    pub fn id(self, unit: usize) -> SignalId {
        SignalId((Id::COUNT + unit * OF_UNIT.len() + self as usize) as u16)
    }

    pub fn both(self) -> [SignalId; 2] {
        UNITS.map(|unit| self.id(unit))
    }
}

pub(super) fn all() -> Vec<Signal> {
    let shared = Id::signals().into_iter();
    let of_unit = |unit| {
        OF_UNIT.iter().map(move |&(name, kind)| Signal::new(format!("unit{unit}.{name}"), kind))
    };
    let mut all: Vec<Signal> = shared.chain(UNITS.into_iter().flat_map(of_unit)).collect();
    for id in OfUnit::Pulses.both().into_iter().chain([Id::OverlapMs.into()]) {
        all[usize::from(id.0)].headline = true;
    }
    for id in OfUnit::LIGHTS.into_iter().flat_map(OfUnit::both) {
        all[usize::from(id.0)].on_demand = true;
    }
    all
}

pub(super) fn notes([first, second]: &[Config; 2]) -> SignalNotes {
    // The units' versions are fixed, so their comparison has only one result.
    let possible = [Verdict::Unknown, first.version.compare(&second.version)];
    let mut other_verdicts = Verdict::NAMES.to_vec();
    other_verdicts.retain(|name| possible.iter().all(|&it| Verdict::NAMES[it as usize] != *name));
    let mut notes = SignalNotes::new().has_value_when(
        Id::PhoneValue,
        "phone.answers > 0",
        "the phone has had no answer",
    );
    for unit in UNITS {
        let has_pulsed =
            format!("unit{unit}.pulses > 1 || (unit{unit}.pulses == 1 && !unit{unit}.motor)");
        notes = notes.has_value_when(OfUnit::PulseMs.id(unit), &has_pulsed, "no pulse has ended");
        notes = notes.never_takes(OfUnit::Verdict.id(unit), &other_verdicts);
    }
    notes
}
