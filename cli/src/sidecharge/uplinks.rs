//! `run --uplinks`.

use std::path::{Path, PathBuf};

use sidetwin_scenarios::replay::UplinkLog;
use sidetwin_scenarios::{InputError, Scenario};
use sidetwin_sim_core::Sink;

use crate::output::{self, WholeFile};
use crate::run::Recording;

struct Uplinks {
    log: UplinkLog<WholeFile>,
    path: PathBuf,
}

pub fn begin(path: &Path, scenarios: &[Scenario]) -> Result<Box<dyn Recording>, InputError> {
    let log = match scenarios {
        [scenario] => UplinkLog::new(scenario, WholeFile::create(path)?),
        _ => None,
    };
    let log =
        log.ok_or_else(|| InputError::new("--uplinks", "takes one scenario, of SideCharge"))?;
    Ok(Box::new(Uplinks { log, path: path.to_owned() }))
}

impl Recording for Uplinks {
    fn begin(&mut self, _: &Scenario, _: u64) -> Option<&mut dyn Sink> {
        Some(&mut self.log)
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        self.log.finish().map_err(|error| output::unwritable(&self.path, error))?.commit()
    }
}
