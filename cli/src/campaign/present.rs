//! Prints and writes what a campaign came to.

use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_reports::{explore, sweep};
use sidetwin_scenarios::Exploration;
use sidetwin_scenarios::campaign::{Campaign, Point, Record, Request, Summary, Sweep};

use crate::Verdict;
use crate::output::{self, Readers, WholeFile};
use crate::run::{ImageArgs, repeat_command};

#[derive(clap::Args)]
pub struct Output {
    /// Print JSON: a line for each point of a sweep, or one for an exploration
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args, Default)]
pub struct SweepOutput {
    /// Write a sweep's table as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

#[derive(clap::Args, Default)]
pub struct ExploreOutput {
    /// The folder for an exploration's findings
    #[arg(long, value_name = "DIR", default_value = "findings")]
    out: PathBuf,
}

fn image_args(request: &Request) -> ImageArgs {
    ImageArgs { image: request.image.clone(), abi: request.abi }
}

impl Output {
    pub fn present(
        &self,
        campaign: &Campaign,
        records: &[Record],
        sweep: &SweepOutput,
        explore: &ExploreOutput,
    ) -> Verdict {
        match campaign.summarise(records)? {
            Summary::Sweep(plan, points) => {
                self.present_sweep(&campaign.request, plan, &points, sweep)
            }
            Summary::Explore(exploration) => {
                self.present_findings(&campaign.request, &exploration, &explore.out)
            }
        }
    }

    fn present_sweep(
        &self,
        request: &Request,
        plan: &Sweep,
        points: &[Point],
        args: &SweepOutput,
    ) -> Verdict {
        if let Some(path) = &args.csv {
            let bytes =
                sweep::csv(plan, points).map_err(|error| output::unwritable(path, error))?;
            WholeFile::with(path, &bytes, Readers::Anyone)?.commit()?;
        }
        if self.json {
            points
                .iter()
                .try_for_each(|point| output::print(format!("{}\n", sweep::json(plan, point))))?;
        } else {
            let repeat = |point: &Point, seed| {
                let overrides = [&request.overrides[..], &point.settings].concat();
                repeat_command(&request.source.origin, Some(seed), &overrides, &image_args(request))
            };
            output::print(sweep::text(plan, points, repeat))?;
        }
        Ok(points
            .iter()
            .all(|point| point.failing_seeds.is_empty() && point.unrepeatable_seeds.is_empty()))
    }

    fn present_findings(
        &self,
        request: &Request,
        exploration: &Exploration,
        folder: &Path,
    ) -> Verdict {
        for finding in &exploration.findings {
            fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, error))?;
            // The name follows from the text, so one that exists is this finding, perhaps edited.
            let path = folder.join(&finding.file_name);
            if !path.exists() {
                WholeFile::with(&path, finding.text.as_bytes(), Readers::Anyone)?.commit()?;
            }
        }
        if self.json {
            output::print(format!("{}\n", explore::json(exploration, folder)))?;
        } else {
            let repeat = |file: &Path| {
                repeat_command(&file.to_string_lossy(), None, &[], &image_args(request))
            };
            output::print(explore::text(exploration, folder, repeat))?;
        }
        Ok(exploration.failed == 0 && exploration.unrepeatable_jobs.is_empty())
    }
}
