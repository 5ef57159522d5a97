//! One run of a team's functions: its state, its agenda and what the operator can do.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use serde_json::{Map, Value, json};
use sidetwin_sim_core::{Agenda, Duration, Instant, Stream};

use super::deployment::Deployment;
use super::error::Error;
use super::event::{Event, EventKind, RowChange};
use super::file::COMMAND_KEY_PLACEHOLDER;
use super::invocation::{Container, Invocation, Origin, Request};
use super::protocol::Reply;
use super::web::WattTime;
use super::worker::Worker;
use crate::aws::Faults;
use crate::aws::iot_wireless::SendQuota;
use crate::aws::lambda::Runtime;
use crate::sidecharge::OPERATOR;

/// The id of the AWS account in every ARN. It is the one that moto uses.
pub const ACCOUNT_ID: &str = "123456789012";

/// What a run gives an [`Account`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AccountSettings {
    /// The date and time at which the run begins.
    pub start: Timestamp,
    /// The run's seed.
    pub seed: u64,
    /// How many devices are registered with IoT Wireless.
    pub devices: u32,
    /// How AWS misbehaves at first.
    pub faults: Faults,
    /// The key that [`COMMAND_KEY_PLACEHOLDER`] stands for.
    pub command_key: Option<[u8; 32]>,
}

impl AccountSettings {
    /// One device, no key and no faults.
    pub fn new(start: Timestamp, seed: u64) -> Self {
        Self { start, seed, devices: 1, faults: Faults::default(), command_key: None }
    }
}

pub(super) enum Work {
    Timer {
        function: usize,
        period: Duration,
    },
    Start(Request),
    /// The invocation in the container with this number takes its next step.
    Continue(u32),
}

/// An AWS account in which a [`Deployment`] runs. After an [`Error`] it is of no further use.
pub struct Account {
    pub(super) deployment: Arc<Deployment>,
    pub(super) settings: AccountSettings,
    /// `None` after an error, when its state is unknown.
    pub(super) worker: Option<Worker>,
    pub(super) agenda: Agenda<Work>,
    /// The containers that wait for work, the most recently used last.
    pub(super) idle: Vec<Container>,
    /// By the numbers of their containers.
    pub(super) running: BTreeMap<u32, Invocation>,
    pub(super) containers_made: u32,
    pub(super) faults: Faults,
    pub(super) region_down: bool,
    pub(super) quota: SendQuota,
    pub(super) watttime: WattTime,
    pub(super) runtime: Runtime,
    pub(super) timing: Stream,
    pub(super) jitter: Stream,
    pub(super) s3_stream: Stream,
    events: Vec<Event>,
    /// For each function, its invocations and how many of them failed.
    pub(super) counts: Vec<(u32, u32)>,
    items: BTreeMap<String, u32>,
}

impl Account {
    /// An account with empty tables and buckets. This may have to install Python packages.
    pub fn new(deployment: Arc<Deployment>, settings: AccountSettings) -> Result<Self, Error> {
        let stream = |purpose| Stream::new(settings.seed, 0, purpose);
        let mut account = Self {
            worker: Some(deployment.take_worker()?),
            agenda: Agenda::default(),
            idle: Vec::new(),
            running: BTreeMap::new(),
            containers_made: 0,
            faults: settings.faults.clone(),
            region_down: false,
            quota: SendQuota::default(),
            watttime: WattTime::default(),
            runtime: Runtime::new(stream("python.lambda")),
            timing: stream("python.timing"),
            jitter: stream("python.jitter"),
            s3_stream: stream("python.s3"),
            events: Vec::new(),
            counts: vec![(0, 0); deployment.functions.len()],
            items: deployment.file().tables.keys().map(|name| (name.clone(), 0)).collect(),
            deployment,
            settings,
        };
        let file = account.deployment.file();
        let request = json!({
            "do": "reset",
            "seed": account.settings.seed,
            "functions": account.describe_functions()?,
            "tables": file.tables,
            "buckets": file.all_buckets(),
        });
        account.ask(Instant::ZERO, request).map_err(Error::Worker)?;
        account.start_timers();
        Ok(account)
    }

    fn describe_functions(&self) -> Result<Map<String, Value>, Error> {
        let search_path = &self.deployment.environment()?.search_path;
        let key = self.settings.command_key.map(hex::encode).unwrap_or_default();
        let mut functions = Map::new();
        for function in &self.deployment.functions {
            let task = self.worker.as_ref().map(|worker| worker.task_folder(function.archive));
            let (name, handler) = (function.name, &function.settings.handler);
            let mut env = json!({
                "AWS_LAMBDA_FUNCTION_NAME": name,
                "AWS_LAMBDA_FUNCTION_VERSION": "$LATEST",
                "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "128",
                "AWS_LAMBDA_LOG_GROUP_NAME": format!("/aws/lambda/{name}"),
                "LAMBDA_TASK_ROOT": "/var/task",
                "_HANDLER": handler,
            });
            for (variable, value) in &function.settings.env {
                env[variable] = value.replace(COMMAND_KEY_PLACEHOLDER, &key).into();
            }
            let arn = format!("arn:aws:lambda:{}:{ACCOUNT_ID}:function:{name}", self.region());
            let description = json!({
                "handler": handler,
                "arn": arn,
                "env": env,
                "task": task.map(|path| path.to_string_lossy().into_owned()),
                "search_path": Vec::from_iter(search_path.iter().map(|it| it.to_string_lossy())),
                "cpu_limit_s": self.deployment.file().cpu_limit.as_secs_f64(),
            });
            functions.insert(name.to_owned(), description);
        }
        Ok(functions)
    }

    /// When [`Self::advance`] next has work.
    pub fn deadline(&self) -> Instant {
        self.agenda.deadline()
    }

    /// Does everything that is due by `now`.
    pub fn advance(&mut self, now: Instant) -> Result<(), Error> {
        while let Some(work) = self.agenda.pop_due(now) {
            match work {
                Work::Timer { function, period } => self.fire_timer(now, function, period),
                Work::Start(request) => self.start(now, request),
                Work::Continue(container) => self.take_step(now, container)?,
            }
        }
        Ok(())
    }

    /// Takes what has happened since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Each function's invocations and failed invocations, in the order of their names.
    pub fn invocations(&self) -> &[(u32, u32)] {
        &self.counts
    }

    /// How many items each table has, by name.
    pub fn items(&self) -> &BTreeMap<String, u32> {
        &self.items
    }

    /// Replaces the faults from now on.
    pub fn set_faults(&mut self, faults: Faults) {
        self.faults = faults;
    }

    /// While the region is down no function starts, and the calls of running ones fail.
    pub fn set_region_down(&mut self, down: bool) {
        self.region_down = down;
    }

    /// Sets the carbon index that WattTime gives, a percentile.
    pub fn set_moer(&mut self, percent: u8) {
        self.watttime.moer_percent = percent;
    }

    /// While WattTime is down, it answers with status 503.
    pub fn set_watttime_down(&mut self, down: bool) {
        self.watttime.is_down = down;
    }

    /// Makes a call as the operator, at once and spared by AWS's faults, and gives the response.
    /// `params` are boto3's. Bytes are written `{"$base64": "..."}`.
    pub fn operate(
        &mut self,
        now: Instant,
        (service, operation): (&str, &str),
        params: Value,
    ) -> Result<Value, Error> {
        let request = json!({ "do": "operate", "service": service, "operation": operation, "params": params });
        let mut reply = self.ask(now, request).map_err(Error::Worker)?;
        if let Some(code) = &reply.error {
            return Err(Error::Worker(format!("the operator's {operation} failed with {code}")));
        }
        self.note_writes(now, &mut reply, OPERATOR, &Origin::default());
        Ok(reply.response)
    }

    /// Creates an S3 object as the operator.
    pub fn put_object(
        &mut self,
        now: Instant,
        (bucket, key): (&str, &str),
        bytes: &[u8],
        metadata: Value,
    ) -> Result<(), Error> {
        let body = json!({ "$base64": STANDARD.encode(bytes) });
        let params = json!({ "Bucket": bucket, "Key": key, "Body": body, "Metadata": metadata });
        self.operate(now, ("s3", "PutObject"), params).map(drop)
    }

    /// Creates an S3 object that was there before the run, so that no function hears of it.
    pub fn preload_object(&mut self, place: (&str, &str), bytes: &[u8]) -> Result<(), Error> {
        let before = (std::mem::take(&mut self.agenda), self.take_events());
        let result = self.put_object(Instant::ZERO, place, bytes, json!({}));
        (self.agenda, self.events) = before;
        result
    }

    /// Reads an S3 object that exists, as the operator.
    pub fn get_object(
        &mut self,
        now: Instant,
        (bucket, key): (&str, &str),
    ) -> Result<Vec<u8>, Error> {
        let params = json!({ "Bucket": bucket, "Key": key });
        Ok(bytes_of(&self.operate(now, ("s3", "GetObject"), params)?["Body"]))
    }

    pub(super) fn region(&self) -> &str {
        &self.deployment.file().region
    }

    pub(super) fn unix_us(&self, at: Instant) -> i64 {
        self.settings.start.as_microsecond().saturating_add_unsigned(at.as_micros())
    }

    fn ask(&mut self, now: Instant, mut request: Value) -> Result<Reply, String> {
        request["now_us"] = self.unix_us(now).into();
        self.with_worker(|worker| worker.change(&request))
    }

    /// Gives the reply that `work` gets from the worker, or why there can be none.
    pub(super) fn with_worker(
        &mut self,
        work: impl FnOnce(&mut Worker) -> Result<Reply, String>,
    ) -> Result<Reply, String> {
        let worker = self.worker.as_mut().ok_or("the Python worker has failed before")?;
        work(worker).inspect_err(|_| self.worker = None)
    }

    pub(super) fn report(&mut self, request: &Request, kind: EventKind) {
        let source = self.deployment.functions[request.function].name;
        self.events.push(Event { source, uplink: request.origin.uplink.clone(), kind });
    }

    /// Reports the rows and objects that a call has written, and fires their triggers.
    pub(super) fn note_writes(
        &mut self,
        now: Instant,
        reply: &mut Reply,
        source: &'static str,
        origin: &Origin,
    ) {
        let event = |kind| Event { source, uplink: origin.uplink.clone(), kind };
        for row in reply.rows.drain(..) {
            if let Some(count) = self.items.get_mut(&row.table) {
                *count += u32::from(row.change == RowChange::Added);
                *count -= u32::from(row.change == RowChange::Deleted);
            }
            let kind = EventKind::Row { table: row.table, change: row.change, item: row.item };
            self.events.push(event(kind));
        }
        if let Some(object) = reply.object.take() {
            self.notify_of_object(now, &object, origin);
            self.events.push(event(EventKind::Object { bucket: object.bucket, key: object.key }));
        }
    }
}

/// A parameter or a result that boto3 takes as either text or bytes.
pub(super) fn bytes_of(value: &Value) -> Vec<u8> {
    match value["$base64"].as_str() {
        Some(text) => STANDARD.decode(text).unwrap_or_default(),
        None => value.as_str().unwrap_or_default().into(),
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        if let Some(worker) = self.worker.take() {
            self.deployment.return_worker(worker);
        }
    }
}
