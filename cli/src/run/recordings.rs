//! The files of `run` that are written while the scenarios run.

use std::path::PathBuf;

use sidetwin_reports::TraceWriter;
use sidetwin_reports::perfetto::PerfettoWriter;
use sidetwin_scenarios::{Firmware, InputError, Run, Scenario};
use sidetwin_sim_core::Sink;

use crate::changes::Changes;
use crate::image::ImageArgs;
use crate::output::{self, WholeFile};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Write every event, frame and signal change, as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write the signals, events and message flows, for ui.perfetto.dev
    #[arg(long, value_name = "FILE")]
    perfetto: Option<PathBuf>,
    /// Write the uplinks that reach the cloud, as AWS IoT Wireless events in JSON Lines
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "FILE")]
    uplinks: Option<PathBuf>,
    /// Write the text of the cloud's daily health digests; `-` prints it
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "FILE")]
    health_digest: Option<PathBuf>,
    /// Write the cloud's daily totals for each home, such as its energy
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "FILE.csv")]
    aggregates: Option<PathBuf>,
    /// Write which source lines of the image and the update engine ran, over all the scenarios, for genhtml
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "FILE.lcov")]
    coverage: Option<PathBuf>,
    /// Wait for gdb on this port of 127.0.0.1, and let it debug the image; 0 picks a free port
    #[cfg(feature = "sidecharge")]
    #[arg(long, value_name = "PORT", requires = "image", conflicts_with = "coverage")]
    gdb: Option<u16>,
}

/// A file or a debugger that follows each run.
pub trait Recording: Send {
    /// Refuses `scenarios` that it cannot follow.
    fn check(&self, _scenarios: &[Scenario]) -> Result<(), InputError> {
        Ok(())
    }

    /// Gives the sink for a run of `scenario` under `seed`, if it needs one.
    fn begin(&mut self, scenario: &Scenario, seed: u64) -> Option<&mut dyn Sink>;

    fn end(&mut self, _run: &Run<'_>) {}

    /// Puts the file in place.
    fn finish(self: Box<Self>) -> Result<(), InputError>;
}

pub type Recordings = Vec<Box<dyn Recording>>;

impl Args {
    /// Loads the image, with the recordings that need a part in that.
    #[cfg_attr(not(feature = "sidecharge"), expect(unused_variables))]
    pub fn firmware(
        &self,
        image: &ImageArgs,
        changes: &Changes,
        home: Option<u32>,
    ) -> Result<(Option<Firmware>, Recordings), InputError> {
        #[cfg(feature = "sidecharge")]
        if let Some(port) = self.gdb {
            let (firmware, debugging) = crate::sidecharge::gdb::begin(image, port, home)?;
            return Ok((firmware, vec![debugging]));
        }
        #[cfg(feature = "sidecharge")]
        if let Some(path) = &self.coverage {
            let engine = changes.ota_engine.as_deref();
            let (firmware, lcov) = crate::sidecharge::coverage::begin(image, engine, path)?;
            return Ok((firmware, vec![lcov]));
        }
        Ok((image.firmware()?, Vec::new()))
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let paths = self.trace.iter().chain(&self.perfetto);
        #[cfg(feature = "sidecharge")]
        let paths = paths.chain(&self.uplinks).chain(&self.coverage);
        #[cfg(feature = "sidecharge")]
        let paths = paths.chain(&self.health_digest).chain(&self.aggregates);
        paths
    }

    #[cfg_attr(not(feature = "sidecharge"), expect(unused_variables))]
    pub fn begin(&self, scenarios: &[Scenario]) -> Result<Recordings, InputError> {
        let mut recordings: Recordings = Vec::new();
        #[cfg(feature = "sidecharge")]
        if let Some(path) = &self.uplinks {
            recordings.push(crate::sidecharge::uplinks::begin(path, scenarios)?);
        }
        #[cfg(feature = "sidecharge")]
        if let Some(path) = &self.health_digest {
            recordings.push(crate::sidecharge::daily::digests(path, scenarios)?);
        }
        #[cfg(feature = "sidecharge")]
        if let Some(path) = &self.aggregates {
            recordings.push(crate::sidecharge::daily::aggregates(path, scenarios)?);
        }
        if let Some(path) = &self.trace {
            let writer = TraceWriter::new(WholeFile::create(path)?);
            recordings.push(Box::new(Trace { writer, path: path.clone() }));
        }
        if let Some(path) = &self.perfetto {
            let writer = PerfettoWriter::new(WholeFile::create(path)?);
            recordings.push(Box::new(Perfetto { writer, path: path.clone() }));
        }
        Ok(recordings)
    }
}

struct Trace {
    writer: TraceWriter<WholeFile>,
    path: PathBuf,
}

impl Recording for Trace {
    fn begin(&mut self, scenario: &Scenario, seed: u64) -> Option<&mut dyn Sink> {
        self.writer.begin(scenario, seed);
        Some(&mut self.writer)
    }

    fn end(&mut self, run: &Run<'_>) {
        self.writer.end(run);
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        self.writer.finish().map_err(|error| output::unwritable(&self.path, error))?.commit()
    }
}

struct Perfetto {
    writer: PerfettoWriter<WholeFile>,
    path: PathBuf,
}

impl Recording for Perfetto {
    /// Which member of a fleet is worth tracing is known only at the end.
    fn begin(&mut self, _: &Scenario, _: u64) -> Option<&mut dyn Sink> {
        None
    }

    fn end(&mut self, run: &Run<'_>) {
        self.writer.add(run, run.featured_subject());
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        self.writer.finish().map_err(|error| output::unwritable(&self.path, error))?.commit()
    }
}
