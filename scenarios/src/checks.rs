//! Makes a scenario's invariants, expectations and conditions into what a run watches.

use sidetwin_sim_core::setting::suggest;
use sidetwin_sim_core::{Check, Condition, Instant, Signal, SignalId, SignalKind, Watchlist};

use crate::expect::{Expect, Extent};
use crate::system::NO_CRASH;
use crate::warning::{Advisory, Gap, Warner};
use crate::when::{WHEN, When, Whens};
use crate::{InputError, Invariant, SignalNotes, Source, Warning, WarningKind, outline};

/// Collects the checks of one scenario.
pub(crate) struct Checks<'a> {
    source: &'a Source,
    system: &'static str,
    signals: Vec<Signal>,
    checks: Vec<Check>,
    advisories: Vec<Check>,
    demanded: Vec<SignalId>,
    bit_fields: Vec<SignalId>,
    warner: Warner,
}

impl<'a> Checks<'a> {
    pub fn new(
        source: &'a Source,
        system: &'static str,
        signals: Vec<Signal>,
        notes: SignalNotes,
    ) -> Result<Self, InputError> {
        let place = || format!("the signal notes of {system}");
        for &(id, state) in &notes.impossible_states {
            let Signal { name, kind, .. } = &signals[usize::from(id.0)];
            let states = if let SignalKind::State(states) = kind { *states } else { &[] };
            if !states.contains(&state) {
                return Err(InputError::new(place(), format!("`{name}` has no state `{state}`"))
                    .with_help(suggest(state, states.iter().copied())));
            }
        }
        let mut warner = Warner { impossible_states: notes.impossible_states, ..Warner::default() };
        for (signal, condition, reason) in notes.gaps {
            let has_value = condition.map(|text| Condition::parse(&text, &signals)).transpose();
            let has_value = has_value
                .map_err(|error| InputError::new(place(), error.message).with_help(error.help))?;
            warner.gaps.push(Gap {
                signal,
                has_value,
                reason,
                is_result: notes.results.contains(&signal),
            });
        }
        let (checks, advisories, demanded) = (Vec::new(), Vec::new(), Vec::new());
        Ok(Self {
            source,
            system,
            signals,
            checks,
            advisories,
            demanded,
            bit_fields: notes.bit_fields,
            warner,
        })
    }

    /// Adds the system's invariants, and refuses a name in `violates` that is none of them.
    pub fn add_invariants(
        &mut self,
        invariants: Vec<Invariant>,
        violates: &[String],
        is_strict: bool,
    ) -> Result<(), InputError> {
        for invariant in invariants {
            let place = format!("the invariant `{}` of {}", invariant.name, self.system);
            let only_warns =
                invariant.is_strict_only && !is_strict && !violates.contains(&invariant.name);
            let check = invariant.into_check(&self.signals);
            let check = check
                .map_err(|error| InputError::new(place, error.message).with_help(error.help))?;
            if only_warns {
                self.advise(Advisory::Invariant, check);
            } else {
                self.checks.push(check);
            }
        }
        if self.checks.iter().all(|check| check.name != NO_CRASH) {
            self.checks.push(Invariant::no_crash());
        }
        let known = || self.checks.iter().chain(&self.advisories).map(|check| check.name.as_str());
        let Some(index) = violates.iter().position(|name| !known().any(|other| other == name))
        else {
            return Ok(());
        };
        let Source { origin, text, .. } = self.source;
        let span = outline::locate(text, &format!("violates.{index}"));
        let cause = format!("there is no invariant `{}`", violates[index]);
        Err(InputError::at(origin, text, span, cause).with_help(suggest(&violates[index], known())))
    }

    /// Adds the expectation at this position, for a run that ends at `end`.
    pub fn add_expectation(
        &mut self,
        index: usize,
        expect: &Expect,
        end: Instant,
    ) -> Result<(), InputError> {
        let parse = |(position, text)| self.condition(&format!("expect.{index}.{position}"), text);
        let trigger = expect.trigger().map(|text| parse((0, text))).transpose()?;
        let mut demand = expect.condition().map(parse).transpose()?;
        if let Expect::Never(_) = expect {
            demand = demand.map(Condition::negated);
        }
        let run = Extent { end, signals: self.signals.len() };
        let check = expect.check(trigger.as_ref(), demand.clone(), run);
        let has_value = |id| {
            self.warner
                .gaps
                .iter()
                .find(|gap| gap.signal == id)
                .and_then(|gap| gap.has_value.as_ref())
        };
        let definite = demand.and_then(|demand| demand.definite(has_value));
        if !self.warn_of_absent_signal(&check.name, &check.reads) && definite.is_some() {
            let stricter = expect.check(trigger.as_ref(), definite, run);
            self.advise(Advisory::Inactive(self.checks.len()), stricter);
        }
        if let Some(trigger) = &trigger {
            self.advise(Advisory::Untriggered, expect.triggered(trigger, run));
        }
        self.checks.push(check);
        Ok(())
    }

    /// The steps that wait. `conditions` has the texts for each step, and `times` its time.
    pub fn add_whens(
        &mut self,
        conditions: Vec<Vec<String>>,
        times: impl Iterator<Item = Instant>,
    ) -> Result<Whens, InputError> {
        let mut whens = Vec::new();
        for (step, (texts, from)) in conditions.iter().zip(times).enumerate() {
            let mut parsed = Vec::new();
            for (depth, text) in texts.iter().enumerate() {
                let condition =
                    self.condition(&format!("steps.{step}.1{}.0", ".1".repeat(depth)), text)?;
                self.warn_of_absent_signal(&format!("{WHEN}({text:?}, ...)"), &condition.reads());
                self.demanded.extend(condition.reads());
                parsed.push(condition);
            }
            if !parsed.is_empty() {
                whens.push(When { from, step, conditions: parsed, mark: conditions.len() + step });
            }
        }
        whens.sort_by_key(|when| when.from);
        self.warner.conditions = conditions;
        Ok(whens.into())
    }

    pub fn finish(mut self) -> (Watchlist, Warner) {
        self.demanded.sort_unstable();
        self.demanded.dedup();
        let watchlist = Watchlist::new(self.signals, self.checks).with_advisories(self.advisories);
        (watchlist.with_demand(self.demanded).with_bit_fields(self.bit_fields), self.warner)
    }

    fn advise(&mut self, advisory: Advisory, check: Check) {
        self.warner.advisories.push(advisory);
        self.advisories.push(check);
    }

    /// Warns if `reader` reads a signal that never has a value. Tells whether it does.
    fn warn_of_absent_signal(&mut self, reader: &str, reads: &[SignalId]) -> bool {
        let is_absent = |gap: &&Gap| gap.has_value.is_none() && reads.contains(&gap.signal);
        let Some(gap) = self.warner.gaps.iter().find(is_absent) else { return false };
        let name = &self.signals[usize::from(gap.signal.0)].name;
        let text = format!("{reader} reads `{name}`, which has no value: {}", gap.reason);
        self.warner.certain.push(Warning { kind: WarningKind::Inactive, text });
        true
    }

    /// Parses the condition `text`, which is at `path` in the file.
    fn condition(&self, path: &str, text: &str) -> Result<Condition, InputError> {
        Condition::parse(text, &self.signals).map_err(|error| {
            let Source { origin, text: file, .. } = self.source;
            let literal = outline::locate(file, path);
            // A condition with escapes differs from its literal; then the whole literal is marked.
            let start = file[literal.clone()].find(text).map(|at| literal.start + at);
            let span =
                start.map_or(literal, |start| start + error.span.start..start + error.span.end);
            InputError::at(origin, file, span, error.message).with_help(error.help)
        })
    }
}
