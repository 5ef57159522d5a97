//! Prints and writes what a campaign came to.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf, absolute};

use sidetwin_reports::text::plain;
use sidetwin_reports::{Case, explore, html, json, junit, sweep};
use sidetwin_scenarios::campaign::{Campaign, Point, Record, Request, Summary, Sweep, Tally};
use sidetwin_scenarios::{
    Diagnosis, Exploration, Finding, InputError, RunOptions, Scenario, Warning, WarningKind,
};

use crate::Verdict;
use crate::image::ImageArgs;
use crate::output::{self, Readers, WholeFile};
use crate::progress::Progress;
use crate::run::repeat_command;

#[derive(clap::Args)]
pub struct Output {
    /// Print JSON: a line for each point of a sweep, or one for an exploration
    #[arg(long)]
    json: bool,
    /// Write a page with curves, or with the run of each finding
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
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
    /// Write an exploration's result as JUnit XML, for CI systems
    #[arg(long, value_name = "FILE.xml")]
    pub junit: Option<PathBuf>,
}

/// The options that only one of the two commands has. `merge` has both.
pub type OwnOutputs<'a> = (&'a SweepOutput, &'a ExploreOutput);

/// The steps of the explored scenario that take no effect when no fault is added, and whether
/// that fails it. Its expectations play no part in exploring, and every invariant is judged anyway.
fn base_warnings(campaign: &Campaign) -> (Vec<Warning>, bool) {
    let Some(scenario) = campaign.explored_scenario() else { return (Vec::new(), false) };
    let mut warnings = scenario.run(RunOptions::default(), None).warnings();
    warnings.retain(|warning| warning.kind == WarningKind::Unstruck);
    (warnings, scenario.is_strict())
}

fn image_args(request: &Request) -> ImageArgs {
    ImageArgs { image: request.image.clone(), abi: request.abi }
}

impl Output {
    fn files<'a>(&'a self, (sweep, explore): OwnOutputs<'a>) -> impl Iterator<Item = &'a PathBuf> {
        [&self.report, &sweep.csv, &explore.junit].into_iter().flatten()
    }

    /// Keeps standard output for a result that is named `-`.
    pub fn reserve_stdout(&self, own: OwnOutputs<'_>, is_shard: bool) -> Result<(), InputError> {
        output::reserve_stdout(self.files(own), self.json || is_shard)
    }

    /// Call this before the work, so that a slip costs no time.
    pub fn require_harmless<'a>(
        &'a self,
        own: OwnOutputs<'a>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<(), InputError> {
        output::require_harmless(self.files(own), inputs)
    }

    /// Call this before the work too.
    pub fn require_writable(&self, own: OwnOutputs<'_>) -> Result<(), InputError> {
        let results = self.files(own);
        // The folder of findings is made with the first of them, and may hold the report too.
        let findings = absolute(&own.1.out).unwrap_or_default();
        let is_made_later = |folder: &Path| !folder.exists() && findings.starts_with(folder);
        let must_wait =
            |path| absolute(path).is_ok_and(|path| path.parent().is_some_and(is_made_later));
        results.filter(|path| !must_wait(*path)).try_for_each(|path| output::require_writable(path))
    }

    pub fn present(
        &self,
        campaign: &Campaign,
        records: &[Record],
        (sweep, explore): OwnOutputs<'_>,
    ) -> Verdict {
        let progress = Progress::steady("shrinking the findings");
        let diagnosis = campaign.diagnose(records, Some(&progress))?;
        drop(progress);
        if let Some(diagnosis) = diagnosis {
            return self.present_findings(campaign, &diagnosis, explore);
        }
        let Summary::Sweep(plan, points) = campaign.summarise(records)? else {
            unreachable!("every exploration has a diagnosis");
        };
        self.present_sweep(campaign, plan, &points, &plan.tallies(records), sweep)
    }

    /// Presents an exploration that `release` made. Its jobs drew other faults than this release
    /// would, so they cannot be run again and shrunk.
    pub fn present_counts(
        &self,
        records: &[Record],
        release: &str,
        args: &ExploreOutput,
    ) -> Verdict {
        let exploration = Exploration::counts(records);
        let mut jobs_by_invariant: BTreeMap<&str, usize> = BTreeMap::new();
        for (name, _) in records.iter().flat_map(|record| &record.broken) {
            *jobs_by_invariant.entry(name).or_default() += 1;
        }
        output::note(format!(
            "note: sidetwin {} made these shards, and shrinking their findings needs that release",
            plain(release)
        ));
        let name = format!("Shards of sidetwin {release}, counted but not shrunk");
        if let Some(path) = &args.junit {
            let diagnosis = exploration.clone().into();
            let xml = junit::diagnosis(&name, &diagnosis, &[], Path::new(""), |_| String::new());
            WholeFile::create(path)?.commit_text(xml)?;
        }
        if let Some(path) = &self.report {
            WholeFile::create(path)?.commit_text(html::explore(&name, &exploration, &[]))?;
        }
        if self.json {
            let mut result = explore::json(&exploration, Path::new(""));
            result["unshrunk"] = serde_json::json!(jobs_by_invariant);
            output::print(format!("{result}\n"))?;
        } else {
            for (name, jobs) in jobs_by_invariant {
                output::print(format!(
                    "BROKE  {} in {jobs} of {} jobs\n",
                    plain(name),
                    records.len()
                ))?;
            }
            output::print(explore::text(&exploration, Path::new(""), |_| String::new()))?;
        }
        Ok(exploration.failed == 0 && exploration.unrepeatable_jobs.is_empty())
    }

    fn present_sweep(
        &self,
        campaign: &Campaign,
        plan: &Sweep,
        points: &[Point],
        tallies: &[Tally],
        args: &SweepOutput,
    ) -> Verdict {
        if let Some(path) = &args.csv {
            let bytes = sweep::csv_with_tallies(plan, points, tallies)
                .map_err(|error| output::unwritable(path, error))?;
            WholeFile::with(path, &bytes, Readers::Anyone)?.commit()?;
        }
        let request = &campaign.request;
        let repeat = |point: &Point, seed| {
            let overrides = [&request.overrides[..], &point.settings].concat();
            repeat_command(&request.source.origin, Some(seed), &overrides, &image_args(request))
        };
        if let Some(path) = &self.report {
            let failure = sweep::first_failure(points).map(|(point, seed)| repeat(point, seed));
            WholeFile::create(path)?.commit_text(html::sweep_with_tallies(
                &campaign.name,
                plan,
                points,
                tallies,
                failure.as_deref(),
            ))?;
        }
        if self.json {
            for (point, tally) in points.iter().zip(tallies) {
                output::print(format!("{}\n", sweep::json_with_tally(plan, point, tally)))?;
            }
        } else {
            output::print(sweep::text_with_tallies(plan, points, tallies, repeat))?;
        }
        Ok(points
            .iter()
            .all(|point| point.failing_seeds.is_empty() && point.unrepeatable_seeds.is_empty()))
    }

    fn present_findings(
        &self,
        campaign: &Campaign,
        diagnosis: &Diagnosis,
        args: &ExploreOutput,
    ) -> Verdict {
        let folder = args.out.as_path();
        for finding in diagnosis.scenarios() {
            fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, error))?;
            // The name follows from the text, so one that exists is this finding, perhaps edited.
            let path = folder.join(&finding.file_name);
            if !path.exists() {
                WholeFile::with(&path, finding.text.as_bytes(), Readers::Anyone)?.commit()?;
            }
        }
        let repeat = |file: &Path| {
            repeat_command(&file.to_string_lossy(), None, &[], &image_args(&campaign.request))
        };
        if let Some(path) = &self.report {
            let load = |finding: &Finding| {
                campaign.load_finding(&folder.join(&finding.file_name).to_string_lossy(), finding)
            };
            let scenarios: Vec<Scenario> =
                diagnosis.scenarios().map(load).collect::<Result<_, _>>()?;
            let cases = scenarios.iter().map(|scenario| Case {
                run: scenario.run(RunOptions::default(), None),
                repeat: repeat(scenario.source.origin.as_ref()),
                snapshot_diff: None,
            });
            WholeFile::create(path)?.commit_text(html::diagnosis(
                &campaign.name,
                diagnosis,
                &cases.collect::<Vec<_>>(),
            ))?;
        }
        let (warnings, is_strict) = base_warnings(campaign);
        let strict_warnings = if is_strict { &warnings[..] } else { &[] };
        if let Some(path) = &args.junit {
            let origin = &campaign.request.source.origin;
            let xml = junit::diagnosis(origin, diagnosis, strict_warnings, folder, repeat);
            WholeFile::create(path)?.commit_text(xml)?;
        }
        if self.json {
            let mut result = explore::diagnosis_json(diagnosis, folder);
            result["warnings"] = json::warnings(&warnings);
            output::print(format!("{result}\n"))?;
        } else {
            for warning in &warnings {
                let word = if is_strict { "STRICT" } else { "warning" };
                output::print(format!("{word}, {}\n", plain(&warning.to_string())))?;
            }
            output::print(explore::diagnosis_text(diagnosis, folder, repeat))?;
        }
        Ok(strict_warnings.is_empty() && diagnosis.passed())
    }
}
