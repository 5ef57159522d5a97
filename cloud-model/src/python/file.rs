//! The file of `--lambdas`.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::PathBuf;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require, suggest};

/// In a function's `env`, this stands for the scenario's command key, as hex digits.
pub const COMMAND_KEY_PLACEHOLDER: &str = "{command_key}";
/// Each function and table has signals, which every run pays for.
const MOST_NAMES: usize = 200;

/// A team's functions, and the tables and buckets that they use.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lambdas {
    /// The folder that holds the code.
    pub code: PathBuf,
    /// The functions, by the names under which they invoke one another.
    #[serde(deserialize_with = "unique")]
    pub functions: BTreeMap<String, Function>,
    /// The DynamoDB tables.
    #[serde(default, deserialize_with = "unique")]
    pub tables: BTreeMap<String, Table>,
    /// The S3 buckets.
    #[serde(default)]
    pub buckets: Vec<String>,
    /// Where the operator puts firmware.
    pub deploy: Option<DeployPlace>,
    /// The tables in which a new item means that an uplink was stored.
    history: Option<Vec<String>>,
    /// Canned answers, by the beginning of the URL.
    #[serde(default, deserialize_with = "unique")]
    pub urls: BTreeMap<String, Answer>,
    /// The wireless ids of the first devices.
    #[serde(default)]
    pub device_ids: Vec<String>,
    /// The AWS region.
    #[serde(default = "usual_region")]
    pub region: String,
    /// The interpreter, in place of `python3`. The handlers can import its packages too.
    pub python: Option<PathBuf>,
    /// A pip requirements file with further packages.
    pub requirements: Option<PathBuf>,
    /// How much real processor time a handler may use between two calls.
    #[serde(default = "usual_cpu_limit")]
    pub cpu_limit: Duration,
}

/// One Lambda function.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Function {
    /// The module and the function in it, joined by a dot.
    pub handler: String,
    /// How long an invocation may take.
    #[serde(default = "usual_timeout")]
    pub timeout: Duration,
    /// Its environment variables.
    #[serde(default, deserialize_with = "unique")]
    pub env: BTreeMap<String, String>,
    /// What invokes it, besides other functions.
    #[serde(default)]
    pub triggers: Vec<Trigger>,
    /// The JSON that its timers send, in place of EventBridge's own event.
    pub timer_input: Option<String>,
    /// Its own folder, inside [`Lambdas::code`].
    pub code: Option<PathBuf>,
    /// The files and folders of its archive. Without a list, it has the whole folder.
    pub files: Option<Vec<String>>,
    /// Further files of its archive, by the names that they have there.
    #[serde(default, deserialize_with = "unique")]
    pub renamed: BTreeMap<String, PathBuf>,
}

/// What invokes a function.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Trigger {
    /// Each copy of an uplink.
    Uplink,
    /// A timer with this period.
    Every(Duration),
    /// A timer at this time of day in UTC, such as `"08:00"`.
    Daily(String),
    /// The creation of an S3 object.
    Upload {
        /// The object's bucket.
        bucket: String,
        /// What its key begins with.
        #[serde(default)]
        prefix: String,
        /// What its key ends with.
        #[serde(default)]
        suffix: String,
    },
    /// The start of the run. Such a function can fill tables, parameters and secrets.
    Start,
}

/// The type of a key's attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum KeyType {
    /// Text.
    S,
    /// A number.
    N,
    /// Bytes.
    B,
}

/// A DynamoDB table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Table {
    /// The name and type of its partition key.
    pub partition: (String, KeyType),
    /// Those of its sort key.
    pub sort: Option<(String, KeyType)>,
    /// Its secondary indexes, by name.
    #[serde(default, deserialize_with = "unique")]
    pub indexes: BTreeMap<String, Index>,
}

/// A secondary index, which projects every attribute.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Index {
    /// The name and type of its partition key.
    pub partition: (String, KeyType),
    /// Those of its sort key.
    pub sort: Option<(String, KeyType)>,
}

/// Where in S3 the operator puts firmware.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DeployPlace {
    /// The bucket.
    pub bucket: String,
    /// The key of a new image. `{version}` stands for its build number.
    pub key: String,
    /// The key of the image that deltas are made against.
    pub baseline: Option<String>,
}

/// The answer to an HTTP request.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Answer {
    /// Its status code.
    #[serde(default = "status_ok")]
    pub status: u16,
    /// Its text.
    #[serde(default)]
    pub body: String,
}

fn usual_region() -> String {
    "us-east-1".to_owned()
}

fn usual_cpu_limit() -> Duration {
    Duration::from_secs(10)
}

fn usual_timeout() -> Duration {
    Duration::from_secs(3)
}

fn status_ok() -> u16 {
    200
}

/// Reads a map, and refuses a name that comes twice. Serde would keep the last without a word.
fn unique<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, T>, D::Error> {
    struct Unique<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Unique<T> {
        type Value = BTreeMap<String, T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("names and values in braces")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            let mut map = BTreeMap::new();
            while let Some(name) = entries.next_key::<String>()? {
                if map.contains_key(&name) {
                    return Err(Error::custom(format!("`{name}` is given twice")));
                }
                map.insert(name, entries.next_value()?);
            }
            Ok(map)
        }
    }

    deserializer.deserialize_map(Unique(PhantomData))
}

/// The time since midnight that a text such as `"08:00"` gives.
pub(super) fn time_of_day(text: &str) -> Option<Duration> {
    let (hours, minutes) = text.split_once(':')?;
    let (hours, minutes): (u64, u64) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours < 24 && minutes < 60).then(|| Duration::from_mins(60 * hours + minutes))
}

fn require_known<'a>(
    path: &str,
    (noun, name): (&str, &str),
    known: impl Iterator<Item = &'a String> + Clone,
) -> Result<(), Invalid> {
    if known.clone().any(|other| other == name) {
        return Ok(());
    }
    let mut cause = format!("`{noun}s` does not list the {noun} `{name}`");
    if known.clone().next().is_some() {
        cause += &format!("; {}", suggest(name, known.map(String::as_str)));
    }
    Err(Invalid::new(path, cause))
}

impl Lambdas {
    /// Whether a new item in `table` means that an uplink was stored. Unless the file's `history`
    /// names such tables, they are those with a sort key.
    pub fn is_history(&self, table: &str) -> bool {
        match &self.history {
            Some(names) => names.iter().any(|name| name == table),
            None => self.tables.get(table).is_some_and(|table| table.sort.is_some()),
        }
    }

    /// The wireless id of the device with this number.
    pub fn device_id(&self, device: u32) -> String {
        let given = self.device_ids.get(device as usize).cloned();
        given.unwrap_or_else(|| format!("00000000-0000-4000-8000-{device:012}"))
    }

    /// A bucket that `deploy` or a trigger names exists, whether or not `buckets` lists it.
    pub(super) fn all_buckets(&self) -> Vec<&str> {
        let triggers = self.functions.values().flat_map(|function| &function.triggers);
        let watched = triggers.filter_map(|trigger| match trigger {
            Trigger::Upload { bucket, .. } => Some(bucket),
            _ => None,
        });
        let deployed = self.deploy.iter().map(|deploy| &deploy.bucket);
        let mut all: Vec<&str> =
            self.buckets.iter().chain(watched).chain(deployed).map(String::as_str).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        for (field, count) in [("functions", self.functions.len()), ("tables", self.tables.len())] {
            if count > MOST_NAMES {
                return Err(Invalid::new(field, format!("the limit is {MOST_NAMES} {field}")));
            }
        }
        if self.functions.values().all(|function| function.triggers.is_empty()) {
            return Err(Invalid::new("functions", "no function has a trigger, so none would run"));
        }
        for (name, function) in &self.functions {
            let within = |invalid: Invalid| invalid.under(format!("functions.{name}"));
            function.validate(&self.buckets).map_err(within)?;
        }
        for (index, table) in self.history.iter().flatten().enumerate() {
            require_known(&format!("history.{index}"), ("table", table), self.tables.keys())?;
        }
        if let Some(deploy) = self.deploy.as_ref().filter(|_| !self.buckets.is_empty()) {
            require_known("deploy.bucket", ("bucket", &deploy.bucket), self.buckets.iter())?;
        }
        for answer in self.urls.values() {
            require("status", answer.status, 200..=599).map_err(|invalid| invalid.under("urls"))?;
        }
        require("cpu_limit", self.cpu_limit, Duration::from_millis(100)..=Duration::from_mins(15))
    }
}

impl Function {
    fn validate(&self, buckets: &[String]) -> Result<(), Invalid> {
        if self.handler.rsplit_once('.').is_none_or(|(a, b)| a.is_empty() || b.is_empty()) {
            return Err(Invalid::new("handler", "a handler reads \"module.function\""));
        }
        require("timeout", self.timeout, Duration::from_secs(1)..=Duration::from_mins(15))?;
        let is_sound = |(name, value): (&String, &String)| {
            !name.is_empty() && !name.contains(['=', '\0']) && !value.contains('\0')
        };
        if !self.env.iter().all(is_sound) {
            return Err(Invalid::new("env", "a variable needs a name, without `=` in it"));
        }
        if let Some(Err(error)) =
            self.timer_input.as_deref().map(serde_json::from_str::<serde_json::Value>)
        {
            return Err(Invalid::new("timer_input", format!("this is not JSON: {error}")));
        }
        for (index, trigger) in self.triggers.iter().enumerate() {
            let path = format!("triggers.{index}");
            match trigger {
                Trigger::Every(period) if *period < Duration::from_mins(1) => {
                    return Err(Invalid::new(path, "EventBridge's shortest period is \"1m\""));
                }
                Trigger::Daily(time) if time_of_day(time).is_none() => {
                    return Err(Invalid::new(path, "a time of day reads \"08:00\""));
                }
                Trigger::Upload { bucket, .. } if !buckets.is_empty() => {
                    require_known(&path, ("bucket", bucket), buckets.iter())?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}
