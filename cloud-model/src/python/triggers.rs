//! The events that AWS gives a function, and which functions get them.

use std::sync::Arc;

use jiff::Timestamp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use sidetwin_sim_core::{Duration, Instant};

use super::account::{ACCOUNT_ID, Account, Work};
use super::event::{EventKind, Uplink};
use super::file::{Trigger, time_of_day};
use super::invocation::{Origin, Request};
use super::protocol::Object;
use crate::aws::iot_wireless::{Receipt, SEQ_COUNT, uplink_event};
use crate::aws::lambda::Ticket;
use crate::aws::s3;

const DAY: Duration = Duration::from_days(1);
/// S3 encodes a key as a web form does, but for the slashes.
const ESCAPED_IN_KEYS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b' ');

impl Account {
    /// The positions of the functions that have a trigger of which `matches` holds.
    fn listeners(&self, matches: impl Fn(&Trigger) -> bool) -> Vec<usize> {
        let functions = self.deployment.functions.iter().enumerate();
        let listening = functions.filter(|(_, it)| it.settings.triggers.iter().any(&matches));
        listening.map(|(function, _)| function).collect()
    }

    pub(super) fn start_timers(&mut self) {
        let since_midnight_us = self.unix_us(Instant::ZERO).rem_euclid(DAY.as_micros() as i64);
        for (function, deployed) in self.deployment.functions.iter().enumerate() {
            for trigger in &deployed.settings.triggers {
                let (first, period) = match trigger {
                    Trigger::Every(period) => (*period, *period),
                    Trigger::Daily(time) => {
                        let at_us = time_of_day(time).unwrap_or_default().as_micros() as i64;
                        let wait_us =
                            (at_us - since_midnight_us).rem_euclid(DAY.as_micros() as i64);
                        (Duration::from_micros(wait_us as u64), DAY)
                    }
                    _ => continue,
                };
                self.agenda.push(first.into(), Work::Timer { function, period });
            }
        }
        for function in self.listeners(|trigger| *trigger == Trigger::Start) {
            let request = self.request(Instant::ZERO, function, "the start", json!({}));
            self.agenda.push(Instant::ZERO, Work::Start(request));
        }
    }

    pub(super) fn request(
        &self,
        at: Instant,
        function: usize,
        by: &'static str,
        event: Value,
    ) -> Request {
        let ticket = Ticket::new(at);
        Request {
            function,
            by,
            event: event.into(),
            ticket,
            origin: Origin::default(),
            caller: None,
        }
    }

    /// Hands Lambda an event that arrives at `at`, and that it may deliver twice.
    pub(super) fn enqueue(&mut self, at: Instant, request: Request) {
        if let Some(again_at) = self.runtime.duplicate_at(at, &self.faults) {
            self.report(&request, EventKind::InvokedTwice);
            self.agenda.push(again_at, Work::Start(request.clone()));
        }
        self.agenda.push(at, Work::Start(request));
    }

    pub(super) fn fire_timer(&mut self, now: Instant, function: usize, period: Duration) {
        self.agenda.push(now + period, Work::Timer { function, period });
        let (deployed, region) = (&self.deployment.functions[function], self.region());
        let input = deployed.settings.timer_input.as_deref();
        let event = input.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_else(|| {
            json!({
                "version": "0",
                "id": format!("00000000-0000-4000-8{function:03}-{:012}", now.elapsed().as_secs()),
                "detail-type": "Scheduled Event",
                "source": "aws.events",
                "account": ACCOUNT_ID,
                "time": format!("{:.0}", self.timestamp(now)),
                "region": region,
                "resources": [format!("arn:aws:events:{region}:{ACCOUNT_ID}:rule/{}", deployed.name)],
                "detail": {},
            })
        });
        let at = now + self.jitter.duration(Duration::ZERO, self.faults.timer_jitter);
        self.enqueue(at, self.request(at, function, "its timer", event));
    }

    /// Takes one gateway's copy of an uplink from the device with this number.
    pub fn uplink(&mut self, now: Instant, device: u32, payload: &[u8], seq: u16, rssi_dbm: i16) {
        let receipt = Receipt { seq: seq % SEQ_COUNT, received_at: now };
        let uplink = Arc::new(Uplink { device, payload: payload.to_vec(), receipt });
        let id = self.deployment.file().device_id(device);
        let event = uplink_event(&id, payload, receipt.seq.into(), rssi_dbm, self.timestamp(now));
        for function in self.listeners(|trigger| *trigger == Trigger::Uplink) {
            let origin = Origin { uplink: Some(uplink.clone()), hops: 0 };
            let request = self.request(now, function, "an uplink", event.clone());
            self.enqueue(now, Request { origin, ..request });
        }
    }

    pub(super) fn notify_of_object(&mut self, now: Instant, object: &Object, origin: &Origin) {
        let Object { bucket, key, size_bytes, etag, made_by } = object;
        let encoded = utf8_percent_encode(key, ESCAPED_IN_KEYS).to_string().replace(' ', "+");
        let event = json!({ "Records": [{
            "eventVersion": "2.1",
            "eventSource": "aws:s3",
            "awsRegion": self.region(),
            "eventTime": format!("{:.3}", self.timestamp(now)),
            "eventName": format!("ObjectCreated:{made_by}"),
            "s3": {
                "s3SchemaVersion": "1.0",
                "bucket": { "name": bucket, "arn": format!("arn:aws:s3:::{bucket}") },
                "object": {
                    "key": encoded,
                    "size": size_bytes,
                    "eTag": etag,
                    "sequencer": format!("{:018X}", now.as_micros()),
                },
            },
        }]});
        let listeners = self.listeners(|trigger| {
            matches!(trigger, Trigger::Upload { bucket: watched, prefix, suffix }
                if watched == bucket && key.starts_with(prefix) && key.ends_with(suffix))
        });
        for function in listeners {
            for at in s3::event_times(now, &self.faults, &mut self.s3_stream) {
                let request = self.request(at, function, "an upload", event.clone());
                self.enqueue(at, Request { origin: origin.next_hop(), ..request });
            }
        }
    }

    pub(super) fn timestamp(&self, at: Instant) -> Timestamp {
        Timestamp::from_microsecond(self.unix_us(at)).unwrap_or(Timestamp::MAX)
    }
}
