//! `run --health-digest` and `run --aggregates`.

use std::path::{Path, PathBuf};

use sidetwin_scenarios::sidecharge::{AggregateLog, HealthDigests};
use sidetwin_scenarios::{InputError, Scenario};
use sidetwin_sim_core::Sink;

use crate::output::{self, WholeFile};
use crate::run::Recording;

struct Digests {
    digests: HealthDigests,
    file: WholeFile,
}

struct Aggregates {
    log: AggregateLog<WholeFile>,
    path: PathBuf,
}

fn needs_one_scenario(option: &str) -> InputError {
    InputError::new(option, "takes one scenario, of SideCharge")
}

fn tell_of_no_run(lambda: &str, time: &str) {
    output::note(format!(
        "note: no {lambda} ran. The built-in cloud runs it at {time} UTC; try --set duration=2d"
    ));
}

pub fn digests(path: &Path, scenarios: &[Scenario]) -> Result<Box<dyn Recording>, InputError> {
    let digests = match scenarios {
        [scenario] => HealthDigests::new(scenario),
        _ => None,
    };
    let digests = digests.ok_or_else(|| needs_one_scenario("--health-digest"))?;
    Ok(Box::new(Digests { digests, file: WholeFile::create(path)? }))
}

pub fn aggregates(path: &Path, scenarios: &[Scenario]) -> Result<Box<dyn Recording>, InputError> {
    let log = match scenarios {
        [scenario] => AggregateLog::new(scenario, WholeFile::create(path)?),
        _ => None,
    };
    let log = log.ok_or_else(|| needs_one_scenario("--aggregates"))?;
    Ok(Box::new(Aggregates { log, path: path.to_owned() }))
}

impl Recording for Digests {
    fn begin(&mut self, _: &Scenario, _: u64) -> Option<&mut dyn Sink> {
        Some(&mut self.digests)
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        if self.digests.is_empty() {
            tell_of_no_run("health digest", "08:00");
        }
        self.file.commit_text(&self.digests)
    }
}

impl Recording for Aggregates {
    fn begin(&mut self, _: &Scenario, _: u64) -> Option<&mut dyn Sink> {
        Some(&mut self.log)
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        if self.log.is_empty() {
            tell_of_no_run("daily aggregation", "02:00");
        }
        self.log.finish().map_err(|error| output::unwritable(&self.path, error))?.commit()
    }
}
