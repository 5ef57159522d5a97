//! The thermostat comes first, unless the user says otherwise.

use std::ops::Range;

use sidetwin_device_model::home::{Appliances, Heating};
use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::Id;

const SERVE_WITHIN: Duration = Duration::from_secs(5);
/// The platform's first tick comes 10 s after a boot.
const SERVE_AFTER_BOOT: Duration = Duration::from_secs(15);
/// By then the device has told a press from a series. A car may be plugged in meanwhile.
const DECIDED_AFTER: Duration = Duration::from_secs(2);
const CHARGE_NOW: Duration = Duration::from_mins(30);
const HOLD_TO_CANCEL: Duration = Duration::from_secs(3);
/// A reading counts once two polls have shown it, so the device may miss a plug that is out for
/// less, and owes nothing then.
const UNPLUGGED_FOR: Duration = Duration::from_millis(1100);

pub(super) fn check(appliances: Appliances) -> Check {
    let rule = "a call runs the compressor within 5 s (15 s after a boot), unless the user's \
                Charge Now is in force or the breaker has tripped";
    let reads = [
        Id::Cool,
        Id::Heat,
        Id::Compressor,
        Id::Button,
        Id::Plugged,
        Id::Tripped,
        Id::Resetting,
        Id::Boots,
    ];
    Check::invariant("ac-priority", rule, reads, AcPriority { appliances, ..AcPriority::default() })
}

/// Works out Charge Now from the button and the plug, as the user would.
#[derive(Clone, Default)]
struct AcPriority {
    appliances: Appliances,
    was_running: bool,
    /// When the outdoor unit's own timer lets the compressor start again.
    held_until: Instant,
    unserved: Grace,
    unplugged: Grace,
    pressed_at: Option<Instant>,
    charge_now_until: Instant,
    decided_at: Instant,
    boots: f64,
    booted_at: Instant,
}

impl AcPriority {
    fn follow_user(&mut self, held: &Range<Instant>, values: &Values) {
        if values.is(Id::Button) {
            let cancel_at = *self.pressed_at.get_or_insert(held.start) + HOLD_TO_CANCEL;
            self.end_charge_now(cancel_at, held);
        } else if let Some(pressed_at) = self.pressed_at.take()
            && held.start <= pressed_at + HOLD_TO_CANCEL
        {
            self.decided_at = held.start + DECIDED_AFTER;
            self.charge_now_until = self.decided_at + CHARGE_NOW;
        }
        let gone_at = self.unplugged.expiry(held, !values.is(Id::Plugged), UNPLUGGED_FOR);
        self.end_charge_now(gone_at.max(held.start).max(self.decided_at), held);
    }

    fn end_charge_now(&mut self, at: Instant, held: &Range<Instant>) {
        if at < held.end {
            self.charge_now_until = self.charge_now_until.min(at);
        }
    }
}

impl Checker for AcPriority {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        if values[Id::Boots] != self.boots {
            (self.boots, self.booted_at) = (values[Id::Boots], held.start);
            self.end_charge_now(held.start, &held);
        }
        // In a reset the pin floats and no firmware runs, so the boot's allowance covers it too.
        if values.is(Id::Resetting) {
            self.booted_at = held.end;
        }
        self.follow_user(&held, values);
        if self.was_running && !values.is(Id::Compressor) {
            self.held_until = held.start + self.appliances.compressor_delay;
        }
        self.was_running = values.is(Id::Compressor);
        let has_heat_pump = self.appliances.heating == Heating::HeatPump;
        let calling = values.is(Id::Cool) || (values.is(Id::Heat) && has_heat_pump);
        let unserved = calling && !values.is(Id::Compressor) && !values.is(Id::Tripped);
        let due = (self.unserved.expiry(&held, unserved, SERVE_WITHIN))
            .max(self.booted_at + SERVE_AFTER_BOOT)
            .max(self.charge_now_until.max(self.held_until) + SERVE_WITHIN);
        (due < held.end).then_some(due.max(held.start))
    }
}
