//! A system with its settings and steps, behind a type that does not name it.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use sidetwin_sim_core::{Instant, Values, Watchlist};

use crate::driver::{Driver, Guarded, Running};
use crate::scenario::step_text;
use crate::when::Whens;
use crate::{Faults, Group, Panel, Picture, RunOptions, Severity, System};

/// A system, configured and ready to run any number of times.
pub(crate) trait Twin: Send + Sync {
    fn faults(&self) -> Faults<String>;

    /// The step at this position, with its time.
    fn step(&self, index: usize) -> Option<(Instant, String)>;

    fn picture(&self) -> Picture;

    fn panel(&self) -> Panel;

    fn severity(&self, values: &Values) -> Severity;

    /// Makes `simulation`, of a twin that differs only in its steps to come, go on with this one's.
    /// Tells whether it can; if not, it must not run again.
    fn take_over(&self, simulation: &mut dyn Running) -> bool;

    /// A simulation of `members`, at time zero.
    fn start(
        &self,
        members: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Running>;
}

pub(crate) struct Configured<S: System> {
    pub settings: Arc<S::Settings>,
    pub steps: Arc<[(Instant, S::Step)]>,
    pub whens: Whens,
}

impl<S: System> Twin for Configured<S> {
    fn faults(&self) -> Faults<String> {
        S::faults(&self.settings).into_text(step_text)
    }

    fn step(&self, index: usize) -> Option<(Instant, String)> {
        self.steps.get(index).map(|(at, step)| (*at, step_text(step)))
    }

    fn picture(&self) -> Picture {
        S::picture(&self.settings)
    }

    fn panel(&self) -> Panel {
        S::panel(&self.settings)
    }

    fn severity(&self, values: &Values) -> Severity {
        S::severity(values)
    }

    fn take_over(&self, simulation: &mut dyn Running) -> bool {
        let driver = (simulation as &mut dyn Any).downcast_mut::<Driver<S>>();
        driver.is_some_and(|driver| driver.reschedule(&self.settings, &self.steps, &self.whens))
    }

    fn start(
        &self,
        members: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Running> {
        let every_tick = options.every_tick;
        let (steps, whens) = (&self.steps, &self.whens);
        let group = Group { members, seed, every_tick, steps, watchlist, whens };
        let fleet = S::fleet(&self.settings);
        // Subjects that can run by themselves also wait by themselves.
        if fleet.count > 1
            && (whens.is_empty() || fleet.is_coupled)
            && let Some(simulation) = S::start_group(&self.settings, &group)
        {
            return Box::new(Guarded::new(simulation));
        }
        Box::new(Driver::<S>::new(self.settings.clone(), &group))
    }
}
