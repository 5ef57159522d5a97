//! A driver who leaves each morning and comes home each evening. The figures are assumed.

use sidetwin_sim_core::{Duration, Instant, Stream};

/// How far one day's times stray from the driver's habit, either way.
const STRAY_H: f64 = 1.0 / 3.0;

pub(super) struct Commuter {
    stream: Stream,
    start_of_run_h: f64,
    leaves_h: f64,
    returns_h: f64,
    commute_kwh: f64,
    day: u32,
    at_home: bool,
    pub deadline: Instant,
}

pub(super) enum Trip {
    Leaves,
    Returns { used_kwh: f64 },
}

impl Commuter {
    /// `start_of_run` is the time of day then. A driver who would be at home then arrives at once.
    pub fn new(start_of_run: Duration, seed: u64, home: u32) -> Self {
        let mut stream = Stream::new(seed, home, "commuter");
        let start_of_run_h = start_of_run.as_secs_f64() / 3600.0;
        let (leaves_h, returns_h) = (stream.between(7.0, 8.5), stream.between(17.0, 19.0));
        let commute_kwh = stream.between(8.0, 13.0);
        let (at_home, deadline) = (false, Instant::ZERO);
        let mut commuter = Self {
            stream,
            start_of_run_h,
            leaves_h,
            returns_h,
            commute_kwh,
            day: 0,
            at_home,
            deadline,
        };
        if start_of_run_h >= leaves_h {
            commuter.day = 1;
            commuter.plan(returns_h - 24.0);
        }
        commuter
    }

    fn plan(&mut self, habit_h: f64) {
        let hour = f64::from(self.day) * 24.0 + habit_h + self.stream.between(-STRAY_H, STRAY_H);
        self.deadline = Duration::from_secs_f64((hour - self.start_of_run_h) * 3600.0).into();
    }

    /// The trip that is due at the deadline. `day` is that of the next morning at home.
    pub fn travel(&mut self) -> Trip {
        self.at_home = !self.at_home;
        if self.at_home {
            self.plan(self.leaves_h);
            Trip::Returns { used_kwh: self.commute_kwh * self.stream.between(0.85, 1.15) }
        } else {
            self.plan(self.returns_h);
            self.day += 1;
            Trip::Leaves
        }
    }
}
