//! Refuses the mistakes that a system can make in its `Faults`.

use sidetwin_sim_core::setting::suggest;
use sidetwin_sim_core::{Instant, Stream};

use super::{Explorer, Trial};
use crate::{InputError, Scenario, dotted};

fn require_known(
    place: &str,
    what: &str,
    names: &[&str],
    known: &[&str],
) -> Result<(), InputError> {
    match names.iter().find(|name| !known.contains(name)) {
        Some(name) => Err(InputError::new(place, format!("there is no {what} `{name}`"))
            .with_help(suggest(name, known.iter().copied()))),
        None => Ok(()),
    }
}

fn require_invariants(place: &str, names: &[&str], scenario: &Scenario) -> Result<(), InputError> {
    let checks = scenario.watchlist.checks().iter();
    let known: Vec<&str> = checks.map(|check| check.name.as_str()).collect();
    require_known(place, "invariant", names, &known)
}

impl Explorer {
    /// Refuses a kind whose steps do not load, or that names an invariant which does not exist.
    pub(super) fn validate_kind(&self, number: usize) -> Result<(), InputError> {
        let (kind, mut trial) = (&self.faults.kinds[number], Trial::new(self.base.clone()));
        let place = format!("the fault kind `{}` of {}", kind.name, self.base.system);
        let mut stream = Stream::new(0, 0, "trial");
        let incident = self.faults.draw(number, Instant::ZERO, &self.base.fields, &mut stream);
        for (after, step) in incident.0 {
            trial.add(after.into(), step, Some(kind.name));
        }
        let end = trial.draft.last_step().max(self.base.duration.into());
        let scenario = self.load(&self.healed(trial, end).draft).map_err(|mut error| {
            error.message = format!("{place} gives a step that is refused: {}", error.message);
            error
        })?;
        require_invariants(&place, kind.defeats, &scenario)
    }

    /// Refuses a flaw whose cure is missing or does not load, and names that do not exist.
    pub(super) fn validate_flaws(&self) -> Result<(), InputError> {
        let system = &self.base.system;
        let kinds: Vec<&str> = self.faults.kinds.iter().map(|kind| kind.name).collect();
        for (number, flaw) in self.faults.flaws.iter().enumerate() {
            let place = format!("the known flaw `{}` of {system}", flaw.name);
            if flaw.invariants.is_empty() || (flaw.cure_fields.is_empty() && flaw.kinds.is_empty())
            {
                return Err(InputError::new(
                    place,
                    "needs `breaks`, and `cured_by` or `caused_by`",
                ));
            }
            require_known(&place, "fault kind", flaw.kinds, &kinds)?;
            let cured = self.cured(&self.without_faults(), &[number]).draft;
            for (path, _) in &flaw.cure_fields {
                if dotted::get(&cured.fields, path).is_none() {
                    return Err(InputError::new(place, format!("its cure cannot set `{path}`")));
                }
            }
            let scenario = self.load(&cured).map_err(|mut error| {
                error.message = format!("{place} has a cure that is refused: {}", error.message);
                error
            })?;
            require_invariants(&place, flaw.invariants, &scenario)?;
        }
        for (invariant, _) in &self.faults.unbreakable {
            let place = format!("`Faults::unbreakable` of {system}");
            require_invariants(&place, &[invariant], &self.load(&self.base)?)?;
        }
        Ok(())
    }
}
