//! The files of `run` that are written while the scenarios run.

use std::path::PathBuf;

use sidetwin_reports::TraceWriter;
use sidetwin_scenarios::{InputError, Run, Scenario};
use sidetwin_sim_core::Sink;

use crate::output::{self, WholeFile};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Write every event and signal change, as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write the uplinks that reach the cloud, as AWS IoT Wireless events in JSON Lines
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "FILE")]
    uplinks: Option<PathBuf>,
}

/// A file that listens to each run.
pub trait Recording: Send {
    /// Gives the sink for a run of `scenario` under `seed`.
    fn begin(&mut self, scenario: &Scenario, seed: u64) -> &mut dyn Sink;

    fn end(&mut self, _run: &Run<'_>) {}

    /// Puts the file in place.
    fn finish(self: Box<Self>) -> Result<(), InputError>;
}

impl Args {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let paths = self.trace.iter();
        #[cfg(feature = "sidecharge")]
        let paths = paths.chain(&self.uplinks);
        paths
    }

    #[cfg_attr(not(feature = "sidecharge"), expect(unused_variables))]
    pub fn begin(&self, scenarios: &[Scenario]) -> Result<Vec<Box<dyn Recording>>, InputError> {
        let mut recordings: Vec<Box<dyn Recording>> = Vec::new();
        #[cfg(feature = "sidecharge")]
        if let Some(path) = &self.uplinks {
            recordings.push(crate::sidecharge::uplinks::begin(path, scenarios)?);
        }
        if let Some(path) = &self.trace {
            let writer = TraceWriter::new(WholeFile::create(path)?);
            recordings.push(Box::new(Trace { writer, path: path.clone() }));
        }
        Ok(recordings)
    }
}

struct Trace {
    writer: TraceWriter<WholeFile>,
    path: PathBuf,
}

impl Recording for Trace {
    fn begin(&mut self, scenario: &Scenario, seed: u64) -> &mut dyn Sink {
        self.writer.begin(scenario, seed);
        &mut self.writer
    }

    fn end(&mut self, run: &Run<'_>) {
        self.writer.end(run);
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        self.writer.finish().map_err(|error| output::unwritable(&self.path, error))?.commit()
    }
}
