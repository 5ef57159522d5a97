//! The file of a shard, and of a campaign in progress: JSON Lines, a header and then a record for
//! each job.

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Campaign, Record, Request, lines};
use crate::InputError;

/// Rises only when a reader of the old format would misread the new.
const FORMAT: u32 = 1;
const MAX_SHARDS: u64 = 100_000;

/// Every `count`-th job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    /// From 1 to `count`.
    number: u64,
    count: u64,
}

impl Shard {
    /// All jobs.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Its jobs, of a campaign that has `total`.
    pub fn jobs(self, total: u64) -> impl Iterator<Item = u64> {
        (self.number - 1..total).step_by(self.count as usize)
    }

    fn has(self, job: u64, total: u64) -> bool {
        job < total && job % self.count == self.number - 1
    }
}

impl FromStr for Shard {
    type Err = String;

    /// Shard 0 is shard `n`, so that tools which count from 0 cover everything too.
    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
        match numbers {
            Some((number, count @ 1..=MAX_SHARDS)) if number <= count => {
                Ok(Self { number: if number == 0 { count } else { number }, count })
            }
            _ => Err(format!("write i/n, with i from 1 to n, and n at most {MAX_SHARDS}")),
        }
    }
}

impl TryFrom<String> for Shard {
    type Error = String;
    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// The first line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    format: u32,
    /// The first release left this out.
    #[serde(default = "first_release")]
    sidetwin: String,
    /// [`Campaign::id`].
    pub campaign: String,
    /// Which jobs follow.
    pub shard: Shard,
    /// How many jobs the whole campaign has.
    pub jobs: u64,
    /// What was asked.
    pub request: Request,
}

/// The records of one shard.
#[derive(Clone, Debug, PartialEq)]
pub struct Results {
    /// Whose they are.
    pub header: Header,
    /// In the order of their jobs.
    pub records: Vec<Record>,
}

fn first_release() -> String {
    "0.1.0".to_owned()
}

fn json_line(value: &impl Serialize) -> String {
    // Only a path that is not Unicode could fail, and `Header::new` leaves none.
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

/// Makes the [`Results`] of the file `name`, line by line.
struct Parser<'a> {
    name: &'a str,
    /// `None` before the first line.
    results: Option<Results>,
}

impl Parser<'_> {
    /// Reads a line that is not empty. Gives its job, unless it is the header.
    fn push(&mut self, line: &str, number: usize) -> Result<Option<u64>, InputError> {
        #[derive(Deserialize)]
        struct Head {
            format: u32,
        }
        let name = self.name;
        let misread = |error| {
            InputError::new(format!("{name}:{number}"), format!("is not from `--shard`: {error}"))
        };
        if let Some(Results { records, .. }) = &mut self.results {
            records.push(serde_json::from_str(line).map_err(misread)?);
            return Ok(records.last().map(|record| record.job));
        }
        let Head { format } = serde_json::from_str(line).map_err(misread)?;
        if format != FORMAT {
            let cause = format!("has format {format}, and this sidetwin reads {FORMAT}");
            return Err(InputError::new(name, cause));
        }
        let header = serde_json::from_str(line).map_err(misread)?;
        self.results = Some(Results { header, records: Vec::new() });
        Ok(None)
    }

    fn finish(self) -> Result<Results, InputError> {
        let mut results = self.results.ok_or_else(|| InputError::new(self.name, "is empty"))?;
        results.records.sort_by_key(|record| record.job);
        Ok(results)
    }
}

impl Header {
    /// The header of one shard of `campaign`.
    pub fn new(campaign: &Campaign, shard: Shard) -> Self {
        let mut request = campaign.request.clone();
        // JSON holds only Unicode.
        for path in request.image.iter_mut().chain([&mut request.source.folder]) {
            *path = path.to_string_lossy().into_owned().into();
        }
        Self {
            format: FORMAT,
            sidetwin: env!("CARGO_PKG_VERSION").to_owned(),
            campaign: campaign.id.clone(),
            shard,
            jobs: campaign.jobs(),
            request,
        }
    }

    /// The release of sidetwin that wrote it, if that is not this one.
    pub fn other_release(&self) -> Option<&str> {
        (self.sidetwin != env!("CARGO_PKG_VERSION")).then_some(&self.sidetwin)
    }

    /// As a line of the file.
    pub fn line(&self) -> String {
        json_line(self)
    }
}

impl Record {
    /// As a line of the file.
    pub fn line(&self) -> String {
        json_line(self)
    }
}

impl Results {
    /// Reads the text of the file `name`. Jobs may be missing.
    pub fn parse(name: &str, text: &str) -> Result<Self, InputError> {
        let mut parser = Parser { name, results: None };
        for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
            parser.push(line, number)?;
        }
        parser.finish()
    }

    /// Stops at the first bad line, since the file may be a pipe that never ends.
    fn read_whole(path: &Path) -> Result<Self, InputError> {
        let name = path.display().to_string();
        let (mut parser, mut seen) = (Parser { name: &name, results: None }, BTreeSet::new());
        lines::for_each(path, |line, number| {
            let (Some(job), Some(results)) = (parser.push(line, number)?, &parser.results) else {
                return Ok(());
            };
            let Header { shard, jobs, .. } = results.header;
            let cause = match (shard.has(job, jobs), seen.insert(job)) {
                (true, true) => return Ok(()),
                (true, false) => format!("job {job} is here twice"),
                (false, _) => format!("job {job} is not one of shard {shard}"),
            };
            Err(InputError::new(format!("{name}:{number}"), cause))
        })?;
        let results = parser.finish()?;
        let Header { shard, jobs, .. } = results.header;
        if !results.records.iter().map(|record| record.job).eq(shard.jobs(jobs)) {
            return Err(InputError::new(
                name,
                format!("does not hold each job of shard {shard} once; it may be cut short"),
            ));
        }
        Ok(results)
    }

    /// Joins the files of all shards of one campaign.
    pub fn merge(first: &Path, others: &[PathBuf]) -> Result<Self, InputError> {
        let mut whole = Self::read_whole(first)?;
        let Header { shard, jobs, .. } = whole.header;
        let mut present = vec![false; shard.count as usize];
        present[shard.number as usize - 1] = true;
        for path in others {
            let Self { header, records } = Self::read_whole(path)?;
            let refuse = |cause: String| Err(InputError::new(path.display(), cause));
            if header.campaign != whole.header.campaign || header.jobs != jobs {
                return refuse(format!(
                    "differs from {} in its scenario, options, image or sidetwin",
                    first.display()
                ));
            }
            if header.shard.count != shard.count {
                return refuse(format!(
                    "is shard {}, but {} is {shard}",
                    header.shard,
                    first.display()
                ));
            }
            if std::mem::replace(&mut present[header.shard.number as usize - 1], true) {
                return refuse(format!("shard {} is given twice", header.shard));
            }
            whole.records.extend(records);
        }
        let missing: Vec<String> = (1..)
            .zip(present)
            .filter(|(_, present)| !present)
            .map(|(number, _)| Shard { number, ..shard }.to_string())
            .collect();
        if !missing.is_empty() {
            return Err(InputError::new(
                "merge",
                format!("shards are missing: {}", missing.join(", ")),
            ));
        }
        whole.header.shard = Shard::WHOLE;
        whole.records.sort_by_key(|record| record.job);
        Ok(whole)
    }
}
