//! The virtual time of a debugged run, and the `monitor` commands, which are all about it.

use sidetwin_sim_core::setting::suggest;
use sidetwin_sim_core::{Duration, Instant};

use super::Rehearsal;

const COMMANDS: [&str; 4] = ["time", "signals", "until", "help"];
const HELP: &str = "\
monitor time            show the virtual time, and when the run fails and ends
monitor signals [TEXT]  show the signals, or those with TEXT in their name
monitor until TIME      make `continue` stop at a time, such as 10m5s, or +2s from now
monitor until failure   make `continue` stop where the first check breaks
monitor until end       make `continue` stop at the last moment of the run";

/// A moment at which gdb wants the run to stop.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Time(Instant),
    Failure(Instant),
    /// A failure that is a crash. If it is the app's, the run stops at the faulting instruction.
    Crash(Instant),
}

impl Goal {
    pub fn at(self) -> Instant {
        let (Self::Time(at) | Self::Failure(at) | Self::Crash(at)) = self;
        at
    }

    /// Whether the run stops before the callbacks of the instant `now`.
    pub fn is_before_callbacks_of(self, now: Instant) -> bool {
        self.at() == now && !matches!(self, Self::Crash(_))
    }
}

pub struct Clock {
    pub now: Instant,
    /// The callback that is running, if one is.
    pub callback: Option<&'static str>,
    pub goal: Option<Goal>,
    pub rehearsal: Rehearsal,
}

impl Clock {
    pub fn new(rehearsal: Rehearsal) -> Self {
        Self { now: Instant::ZERO, callback: None, goal: None, rehearsal }
    }

    /// What gdb is told when the run has come to `goal`.
    pub fn arrival(&self, goal: Goal) -> String {
        match (goal, &self.rehearsal.failure) {
            (Goal::Failure(_) | Goal::Crash(_), Some(failure)) => {
                format!("{} {} breaks now.", self.time(), failure.name)
            }
            _ => self.time(),
        }
    }

    /// Carries out a `monitor` command, and gives its answer.
    pub fn monitor(&mut self, command: &str) -> String {
        let command = command.trim();
        let (word, rest) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        match (word, rest.trim()) {
            ("" | "help", _) => HELP.to_owned(),
            ("time", _) => {
                format!(
                    "{}\n{} The run ends at {}.",
                    self.time(),
                    self.verdict(),
                    self.rehearsal.end
                )
            }
            ("signals", part) => self.rehearsal.signals(part, self.now),
            ("until", target) => match self.goal_of(target) {
                Ok(goal) => {
                    self.goal = Some(goal);
                    format!("`continue` will stop at {}.", goal.at())
                }
                Err(cause) => cause,
            },
            _ => format!("There is no command `{word}`; {}", suggest(word, COMMANDS)),
        }
    }

    /// The time and the callback, as a sentence.
    pub fn time(&self) -> String {
        match self.callback {
            Some(name) => format!("The time is {}, in {name}.", self.now),
            None => format!("The time is {}, between callbacks.", self.now),
        }
    }

    fn verdict(&self) -> String {
        match &self.rehearsal.failure {
            Some(failure) => format!("{} breaks at {}.", failure.name, failure.at),
            None => "No check breaks.".to_owned(),
        }
    }

    fn goal_of(&self, target: &str) -> Result<Goal, String> {
        let goal = match (target, &self.rehearsal.failure) {
            ("", _) => return Err("`until` needs a time such as 10m5s, or `failure`.".to_owned()),
            ("end", _) => Goal::Time(self.rehearsal.end),
            ("failure", None) => return Err(self.verdict()),
            ("failure", Some(failure)) if failure.is_crash => Goal::Crash(failure.at),
            ("failure", Some(failure)) => Goal::Failure(failure.at),
            _ => Goal::Time(match target.strip_prefix('+') {
                Some(time) => self.now + time.parse::<Duration>()?,
                None => target.parse::<Duration>()?.into(),
            }),
        };
        let (at, now, end) = (goal.at(), self.now, self.rehearsal.end);
        if at < now {
            Err(format!("{at} has passed; the time is {now}. To go back, start the run again."))
        } else if goal.is_before_callbacks_of(now) {
            Err(format!("The run is there already. {}", self.arrival(goal)))
        } else if at > end {
            Err(format!("The run ends at {end}, before {at}."))
        } else {
            Ok(goal)
        }
    }
}
