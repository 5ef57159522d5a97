//! An eccentric-mass motor. Its speed, and so its back-EMF, follows the drive with a lag.

use sidetwin_sim_core::Instant;

const FULL_DRIVE_EMF_MV: f64 = 2800.0;
const SPIN_UP_S: f64 = 0.025;
const RUN_DOWN_S: f64 = 0.080;
/// The currents are given for this PWM, and taken to be proportional to it.
const RATED_PWM: f64 = 0.75;
const RUNNING_MA: f64 = 90.0;
const STALLED_MA: f64 = 120.0;

#[derive(Debug, Default)]
pub(super) struct Motor {
    pub jammed: bool,
    /// From -1 to 1; 0 coasts.
    drive: f64,
    since: Instant,
    /// The back-EMF at `since`.
    emf_mv: f64,
}

impl Motor {
    pub fn back_emf_mv(&self, now: Instant) -> f64 {
        if self.jammed {
            return 0.0;
        }
        let final_mv = self.drive * FULL_DRIVE_EMF_MV;
        let lag_s = if self.drive == 0.0 { RUN_DOWN_S } else { SPIN_UP_S };
        final_mv + (self.emf_mv - final_mv) * libm::exp(-(now - self.since).as_secs_f64() / lag_s)
    }

    pub fn apply(&mut self, now: Instant, drive: f64) {
        (self.emf_mv, self.since, self.drive) = (self.back_emf_mv(now), now, drive);
    }

    pub fn set_jammed(&mut self, now: Instant, jammed: bool) {
        self.apply(now, self.drive);
        self.jammed = jammed;
    }

    pub fn current_ma(&self) -> f64 {
        self.drive.abs() / RATED_PWM * if self.jammed { STALLED_MA } else { RUNNING_MA }
    }
}
