//! The AWS account in which a team's Lambdas run, which all homes share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use sidetwin_cloud_model::Image;
use sidetwin_cloud_model::python::{Account, AccountSettings, Error, Event, EventKind};
use sidetwin_sim_core::Instant;

use super::LambdasFile;

/// In the older layout, an update's session is the item with this sort key.
const SESSION_SORT_KEY: &str = "-1";
/// In the newer one, it is the attributes of the device's item that begin with this.
const SESSION_PREFIX: &str = "ota_";

pub(in crate::systems::sidecharge) struct TeamAccount {
    pub(super) lambdas: Arc<LambdasFile>,
    pub(super) aws: Account,
    seed: u64,
    /// What each home has yet to hear.
    pub(super) inboxes: Vec<VecDeque<Event>>,
    /// When something last happened, and how often it has.
    pub(super) changed: (Instant, u64),
    pub(super) baseline: Image,
    /// Every image that was installed or uploaded, which tells the version of a baseline.
    images: Vec<Image>,
    uploaded_at: Option<Instant>,
}

impl TeamAccount {
    pub fn start(
        lambdas: &Arc<LambdasFile>,
        settings: AccountSettings,
        installed: &Image,
    ) -> Arc<Mutex<Self>> {
        lambdas.require_sound();
        let (seed, homes) = (settings.seed, settings.devices as usize);
        let aws = Account::new(lambdas.deployment.clone(), settings).and_then(|mut aws| {
            baseline_place(lambdas)
                .map_or(Ok(()), |place| aws.preload_object(place, &installed.bytes))?;
            Ok(aws)
        });
        Arc::new(Mutex::new(Self {
            aws: aws.unwrap_or_else(|error| lambdas.fail(error.to_string())),
            lambdas: lambdas.clone(),
            seed,
            inboxes: vec![VecDeque::new(); homes],
            changed: (Instant::ZERO, 0),
            baseline: installed.clone(),
            images: vec![installed.clone()],
            uploaded_at: None,
        }))
    }

    /// Does `work`, and passes on what happens. An error ends the command.
    pub(super) fn run(&mut self, now: Instant, work: impl FnOnce(&mut Self) -> Result<(), Error>) {
        if let Err(error) = work(self).and_then(|()| self.deliver_events(now)) {
            self.lambdas.fail(format!("at {now} with seed {}, {error}", self.seed));
        }
    }

    /// An event goes to the home whose uplink led to it, and else to the first.
    fn deliver_events(&mut self, now: Instant) -> Result<(), Error> {
        for event in self.aws.take_events() {
            let home = match &event.kind {
                EventKind::Downlink { device, .. } => *device,
                _ => event.uplink.as_ref().map_or(0, |uplink| uplink.device),
            };
            if let EventKind::Object { bucket, key } = &event.kind
                && baseline_place(&self.lambdas) == Some((bucket, key))
            {
                let bytes = self.aws.get_object(now, (bucket, key))?;
                let known = self.images.iter().rfind(|image| *image.bytes == bytes).cloned();
                self.baseline =
                    known.unwrap_or(Image { bytes: bytes.into(), version: 0, signed: false });
            }
            self.inboxes[home as usize].push_back(event);
            self.changed = (now, self.changed.1 + 1);
        }
        Ok(())
    }

    /// Each home of a fleet takes the step, and the first of them uploads.
    pub(super) fn deploy(&mut self, now: Instant, image: &Image, full: bool) -> Result<(), Error> {
        let lambdas = self.lambdas.clone();
        let Some(place) = &lambdas.file().deploy else { return Ok(()) };
        let is_same = self.images.last() == Some(image) && self.inboxes.len() > 1;
        if self.uploaded_at.replace(now) == Some(now) && is_same {
            return Ok(());
        }
        self.images.push(image.clone());
        if let Some((bucket, key)) = baseline_place(&lambdas).filter(|_| full) {
            self.aws.operate(
                now,
                ("s3", "DeleteObject"),
                json!({ "Bucket": bucket, "Key": key }),
            )?;
        }
        let key = place.key.replace("{version}", &image.version.to_string());
        let metadata = if image.signed { json!({ "signed": "true" }) } else { json!({}) };
        self.aws.put_object(now, (&place.bucket, &key), &image.bytes, metadata)
    }

    pub(super) fn set_baseline(&mut self, now: Instant, image: Image) -> Result<(), Error> {
        let lambdas = self.lambdas.clone();
        let Some(place) = baseline_place(&lambdas) else { return Ok(()) };
        self.aws.put_object(now, place, &image.bytes, json!({}))?;
        self.images.push(image);
        Ok(())
    }

    /// Removes every session of an update, in either layout of the deployed system.
    pub(super) fn clear_sessions(&mut self, now: Instant) -> Result<(), Error> {
        let lambdas = self.lambdas.clone();
        for (name, table) in &lambdas.file().tables {
            let mut scan = json!({ "TableName": name });
            loop {
                let page = self.aws.operate(now, ("dynamodb", "Scan"), scan.clone())?;
                let sort = table.sort.as_ref().map(|(attribute, _)| attribute);
                for item in page["Items"].as_array().into_iter().flatten() {
                    self.clear_session(now, name, (&table.partition.0, sort), item)?;
                }
                let Some(last) = page.get("LastEvaluatedKey") else { break };
                scan["ExclusiveStartKey"] = last.clone();
            }
        }
        Ok(())
    }

    fn clear_session(
        &mut self,
        now: Instant,
        table: &str,
        (partition, sort): (&String, Option<&String>),
        item: &Value,
    ) -> Result<(), Error> {
        let keys = [partition].into_iter().chain(sort);
        let key: Value = keys.map(|name| (name, item[name].clone())).collect();
        if sort.is_some_and(|sort| item[sort]["N"] == SESSION_SORT_KEY) {
            let params = json!({ "TableName": table, "Key": key });
            self.aws.operate(now, ("dynamodb", "DeleteItem"), params)?;
        } else if item.get("ota_status").is_some() {
            let mut rest = item.as_object().cloned().unwrap_or_default();
            rest.retain(|name, _| !name.starts_with(SESSION_PREFIX));
            let params = json!({ "TableName": table, "Item": rest });
            self.aws.operate(now, ("dynamodb", "PutItem"), params)?;
        }
        Ok(())
    }
}

fn baseline_place(lambdas: &LambdasFile) -> Option<(&str, &str)> {
    let place = lambdas.file().deploy.as_ref()?;
    Some((&place.bucket, place.baseline.as_ref()?))
}
