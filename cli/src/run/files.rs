//! The report files of `run`.

use std::path::PathBuf;

use sidetwin_reports::{Case, html, junit, waveform};
use sidetwin_scenarios::{InputError, Skipped};

use crate::output::WholeFile;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Write a page with the verdict, its cause, and a timeline and messages to zoom into
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write JUnit XML, for CI systems
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the signals as a value change dump, for PulseView and GTKWave
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
}

/// The files, begun before the runs so that a bad path is found first.
pub struct Files([Option<WholeFile>; 3]);

impl Args {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.report, &self.junit, &self.vcd].into_iter().flatten()
    }

    pub fn begin(&self, scenarios: usize) -> Result<Files, InputError> {
        if self.vcd.is_some() && scenarios != 1 {
            return Err(InputError::new(
                "--vcd",
                format!("holds one scenario, and there are {scenarios}"),
            ));
        }
        let begin = |path: &Option<PathBuf>| path.as_deref().map(WholeFile::create).transpose();
        Ok(Files([begin(&self.report)?, begin(&self.junit)?, begin(&self.vcd)?]))
    }
}

impl Files {
    pub fn are_wanted(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    pub fn finish(self, cases: &[Case<'_>], skipped: &[Skipped]) -> Result<(), InputError> {
        let [report, junit, vcd] = self.0;
        report.map_or(Ok(()), |file| file.commit_text(html::runs_and_skips(cases, skipped)))?;
        junit.map_or(Ok(()), |file| file.commit_text(junit::xml_with_skips(cases, skipped)))?;
        match (vcd, cases.first()) {
            (Some(file), Some(Case { run, .. })) => {
                file.commit_with(|file| waveform::write(run, run.featured_subject(), file))
            }
            _ => Ok(()),
        }
    }
}
