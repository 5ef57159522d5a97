//! The released API of `sidetwin-cloud-model`.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_cloud_model::{Cloud, CloudEvent, CloudSettings, Device, Ending, Faults, FleetDigest,
    HealthRow, Image, Lambda, Operation, OtaEvent, OtaState, RegistryKey, Sweep, Verdict, View};
use sidetwin_cloud_model::aws::Faults as _;
use sidetwin_cloud_model::aws::dynamo_db::{Item, Revision, SETTLE_TIME};
use sidetwin_cloud_model::aws::event_bridge::Rule;
use sidetwin_cloud_model::aws::iot_wireless::{Receipt, SEQ_COUNT, SendQuota};
use sidetwin_cloud_model::aws::lambda::{Admission, MAX_EVENT_AGE, Run, Runtime, TIMEOUT, Ticket};
use sidetwin_cloud_model::decode::{Field, OtaRequest, Uplink};
use sidetwin_cloud_model::mqtt::{Broker, Delivery};
use sidetwin_cloud_model::sidecharge::{Cloud as _, Sweep as _, Device as _, CloudEvent as _, Lambda
    as _, FleetDigest as _, HealthRow as _, Verdict as _, Operation as _, Ending as _, OtaEvent as
    _, RegistryKey as _, Image as _, CloudSettings as _, OtaState as _, View as _};
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::ota::{Reply, Start, Status};
use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_sim_core::{Chance, Duration, Instant, Level, Stream};
use sidetwin_sim_core::setting::Invalid;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::sync::Arc;

use crate::is;

implements!(Cloud: Send + Sync + Debug);
const _: fn(CloudSettings, Timestamp, Option<Key>, u64) -> Cloud = Cloud::new;
const _: fn(&Cloud) -> Instant = Cloud::deadline;
const _: fn(&mut Cloud, Instant) -> Option<Sweep> = Cloud::pop_sweep;
const _: fn(&mut Cloud, u8) = Cloud::set_moer;
const _: fn(&mut Cloud, bool) = Cloud::set_watttime_down;
const _: fn(&mut Cloud, bool) = Cloud::set_region_down;
const _: fn(&mut Cloud, Faults) = Cloud::set_faults;
fn f1(v: CloudEvent) { match v {
    CloudEvent::Downlink { source, bytes } => is::<(&'static str, Vec<u8>)>((source, bytes)),
    CloudEvent::Stored { uplink, live } => is::<(Uplink, bool)>((uplink, live)),
    CloudEvent::Duplicate { seq } => is::<u16>(seq),
    CloudEvent::Unreadable { seq } => is::<u16>(seq),
    CloudEvent::Window { until, peak, carbon, repeated } => is::<(Instant, bool, bool,
        bool)>((until, peak, carbon, repeated)),
    CloudEvent::Allow { repeated } => is::<bool>(repeated),
    CloudEvent::OptedOut { until, extended } => is::<(Instant, bool)>((until, extended)),
    CloudEvent::Diverged { allowed, count, resend } => is::<(bool, u32, bool)>((allowed, count,
        resend)),
    CloudEvent::Digest(v0) => is::<HealthRow>(v0),
    CloudEvent::Ota(v0) => is::<OtaEvent>(v0),
    CloudEvent::ColdStart(v0) => is::<Lambda>(v0),
    CloudEvent::InvokedTwice(v0) => is::<Lambda>(v0),
    CloudEvent::Deferred { lambda, outage, wait } => is::<(Lambda, bool, Duration)>((lambda, outage,
        wait)),
    CloudEvent::Conflict(v0) => is::<Lambda>(v0),
    CloudEvent::OverQuota { lambda, wait } => is::<(Lambda, Option<Duration>)>((lambda, wait)),
    CloudEvent::TimedOut(v0) => is::<Lambda>(v0),
    CloudEvent::Discarded(v0) => is::<Lambda>(v0),
    CloudEvent::OptOutEnded => {}
} }
implements!(CloudEvent: Send + Sync + Clone + Debug + PartialEq + Eq + Hash + From<OtaEvent> +
    Display);
const _: fn(&CloudEvent) -> Option<&[u8]> = CloudEvent::downlink;
const _: fn(&CloudEvent) -> &'static str = CloudEvent::source;
const _: fn(&CloudEvent) -> Level = CloudEvent::level;
fn f2(scheduler: bool, moer_threshold: u8, auto_diagnostics: bool, latest_app_version: u8,
    ota_retries: u8, ota_restarts: u8, ota_chunk_bytes: u8, conditional_writes: bool, faults:
    Faults) -> CloudSettings { CloudSettings { scheduler, moer_threshold, auto_diagnostics,
    latest_app_version, ota_retries, ota_restarts, ota_chunk_bytes, conditional_writes, faults } }
implements!(CloudSettings: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&CloudSettings) -> Result<(), Invalid> = CloudSettings::validate;
const _: fn(&CloudSettings) -> bool = CloudSettings::couples_devices;
implements!(Device: Send + Sync + Debug);
const _: fn(u32, u64, Image) -> Device = Device::new;
const _: fn(&Device) -> Instant = Device::deadline;
const _: fn(&mut Device, Instant, &mut Cloud, &mut Vec<CloudEvent>) = Device::advance;
const _: fn(&mut Device, Instant, &mut Cloud, &[u8], u16, i16, &mut Vec<CloudEvent>) =
    Device::uplink;
const _: fn(&mut Device, Instant, &mut Cloud, &Sweep, &mut Vec<CloudEvent>) = Device::sweep;
const _: fn(&Device) -> &View = Device::view;
const _: fn(&Device) -> &Image = Device::baseline;
const _: fn(&Device) -> Option<&HealthRow> = Device::health;
const _: fn(&Device) -> [(&'static str, Vec<(&'static str, String)>); 4] = Device::items;
const _: fn(&Device) -> Option<u16> = Device::ota_chunks;
const _: fn(&mut Device, Instant, &mut Cloud, Operation, &mut Vec<CloudEvent>) = Device::operate;
fn f3(v: Ending) { match v {
    Ending::Rejected(v0) => is::<Status>(v0),
    Ending::Refused(v0) => is::<Status>(v0),
    Ending::Complete | Ending::NoAnswer | Ending::TooManyRestarts | Ending::Superseded |
        Ending::Unsendable | Ending::EventLost => {}
} }
implements!(Ending: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
fn f4(cold_starts: Chance, timeouts: Chance, duplicates: Chance, throttles: Chance, stale_reads:
    Chance, s3_repeats: Chance, run_time: Duration, timer_jitter: Duration, s3_delay: Duration,
    send_quota: Option<u32>) -> Faults { Faults { cold_starts, timeouts, duplicates, throttles,
    stale_reads, s3_repeats, run_time, timer_jitter, s3_delay, send_quota } }
implements!(Faults: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&Faults) -> Result<(), Invalid> = Faults::validate;
const _: fn(&Faults) -> bool = Faults::couples_devices;
fn f5(devices: u32, offline: u32, faulted: u32, stale: u32, versions: BTreeMap<Option<u8>, u32>,
    details: BTreeMap<u32, HealthRow>) -> FleetDigest { FleetDigest { devices, offline, faulted,
    stale, versions, details } }
implements!(FleetDigest: Send + Sync + Clone + Debug + Default + PartialEq + Eq +
    FromIterator<HealthRow> + Display);
const _: fn(&mut FleetDigest, FleetDigest) = FleetDigest::merge;
fn f6(number: u32, key: RegistryKey, silent_for: Option<Duration>, rssi_dbm: Option<i16>, faults:
    u8, app_version: Option<u8>, stale: bool, diagnostics: Option<Diagnostics>) -> HealthRow {
    HealthRow { number, key, silent_for, rssi_dbm, faults, app_version, stale, diagnostics } }
implements!(HealthRow: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
const _: fn(&HealthRow) -> bool = HealthRow::offline;
const _: fn(&HealthRow) -> Verdict = HealthRow::verdict;
fn f7(bytes: Arc<[u8]>, version: u8, signed: bool) -> Image { Image { bytes, version, signed } }
implements!(Image: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f8(v: Lambda) { match v {
    Lambda::Decoder | Lambda::Ota | Lambda::Scheduler | Lambda::Digest => {}
} }
implements!(Lambda: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
const _: fn(Lambda) -> &'static str = Lambda::name;
fn f9(v: Operation) { match v {
    Operation::Deploy { image, full } => is::<(Image, bool)>((image, full)),
    Operation::Baseline(v0) => is::<Image>(v0),
    Operation::Downlink(v0) => is::<Vec<u8>>(v0),
    Operation::Abort | Operation::ClearSession | Operation::Status => {}
} }
implements!(Operation: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f10(v: OtaEvent) { match v {
    OtaEvent::Uploaded { version, size_bytes } => is::<(u8, u64)>((version, size_bytes)),
    OtaEvent::Started { version, chunks, delta } => is::<(u8, u16, bool)>((version, chunks, delta)),
    OtaEvent::Retried { retry, refusal } => is::<(u8, Option<Status>)>((retry, refusal)),
    OtaEvent::Restarted { restart } => is::<u8>(restart),
    OtaEvent::FellBack { chunks } => is::<u16>(chunks),
    OtaEvent::Ended(v0) => is::<Ending>(v0),
    OtaEvent::BaselineAdvanced { version } => is::<u8>(version),
    OtaEvent::BaselineSet { version } => is::<u8>(version),
    OtaEvent::AbortRequested { sending } => is::<bool>(sending),
    OtaEvent::Progress { state, chunks_acked, chunks, retries, restarts } => is::<(OtaState, u16,
        Option<u16>, u32, u8)>((state, chunks_acked, chunks, retries, restarts)),
    OtaEvent::UploadIgnored | OtaEvent::Cleared => {}
} }
implements!(OtaEvent: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
fn f11(v: OtaState) { match v {
    OtaState::Idle | OtaState::Sending | OtaState::Complete | OtaState::Aborted => {}
} }
implements!(OtaState: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: [&str; 4] = OtaState::NAMES;
const _: fn(OtaState) -> &'static str = OtaState::name;
implements!(RegistryKey: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
const _: fn(&str) -> RegistryKey = RegistryKey::new;
implements!(Sweep: Send + Sync + Clone + Copy + Debug);
fn f12(v: Verdict) { match v {
    Verdict::Healthy | Verdict::Offline | Verdict::Faulted | Verdict::Stale => {}
} }
implements!(Verdict: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: [&str; 4] = Verdict::NAMES;
const _: fn(Verdict) -> &'static str = Verdict::name;
fn f13(events: u32, duplicates: u32, faults: u8, telemetry: Option<Telemetry>, app_version: u8,
    time_syncs: u32, windows_sent: u32, divergences: u32, opted_out: bool, diagnostics: u32,
    last_diagnostics: Option<Diagnostics>, verdict: Verdict, digests: u32, lambda_failures: u32,
    ota_state: OtaState, ota_chunks_sent: u32, ota_chunks_acked: u32, ota_retries: u32,
    ota_restarts: u32, ota_duration: Duration, baseline_version: u8) -> View { View { events,
    duplicates, faults, telemetry, app_version, time_syncs, windows_sent, divergences, opted_out,
    diagnostics, last_diagnostics, verdict, digests, lambda_failures, ota_state, ota_chunks_sent,
    ota_chunks_acked, ota_retries, ota_restarts, ota_duration, baseline_version } }
implements!(View: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
fn f14<T>() { let _: fn(&Item<T>) -> &Revision<T> = <Item<T>>::current; }
fn f15<'s, T>(_: &'s Item<T>) { let _: fn(&'s Item<T>, Instant, bool) -> &'s Revision<T> =
    <Item<T>>::read; }
fn f16<T>() { let _: fn(&mut Item<T>, Instant, T) = <Item<T>>::put; }
fn f17<T>(value: T, version: u32, written_at: Instant) -> Revision<T> { Revision { value, version,
    written_at } }
const _: Duration = SETTLE_TIME;
implements!(Rule: Send + Sync + Debug);
const _: fn(&str, Instant, Duration, u64) -> Rule = Rule::new;
const _: fn(&Rule) -> Instant = Rule::deadline;
const _: fn(&mut Rule, Instant, &Faults, bool) -> Option<Run> = Rule::pop_run;
fn f18(seq: u16, received_at: Instant) -> Receipt { Receipt { seq, received_at } }
implements!(Receipt: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(Receipt, Receipt) -> bool = Receipt::follows;
const _: u16 = SEQ_COUNT;
implements!(SendQuota: Send + Sync + Debug + Default);
const _: fn(&mut SendQuota, Instant, Instant, u32) -> Option<Instant> = SendQuota::reserve;
const _: fn(u16, u16) -> u16 = sidetwin_cloud_model::aws::iot_wireless::seq_lead;
fn f19(v: Admission) { match v {
    Admission::Run(v0) => is::<Run>(v0),
    Admission::Refused(v0) => is::<Instant>(v0),
    Admission::Expired => {}
} }
implements!(Admission: Send + Sync + Clone + Copy + Debug);
const _: Duration = MAX_EVENT_AGE;
fn f20(ends_at: Instant, timeout_at: Instant, hangs: bool, cold: bool) -> Run { Run { ends_at,
    timeout_at, hangs, cold } }
implements!(Run: Send + Sync + Clone + Copy + Debug);
implements!(Runtime: Send + Sync + Debug);
const _: fn(Stream) -> Runtime = Runtime::new;
const _: fn(&mut Runtime, Instant, &Faults) -> Option<Instant> = Runtime::duplicate_at;
const _: fn(&mut Runtime, Instant, &mut Ticket, &Faults, bool) -> Admission = Runtime::admit;
const _: fn(&mut Runtime, &Faults) -> bool = Runtime::reads_stale;
const _: fn(&mut Runtime, usize) -> usize = Runtime::steps_before_hanging;
const _: Duration = TIMEOUT;
implements!(Ticket: Send + Sync + Clone + Copy + Debug);
const _: fn(Instant) -> Ticket = Ticket::new;
const _: fn(&mut Ticket, Instant) -> Option<Instant> = Ticket::fail;
fn f21<'s>() { let _: fn(Instant, &'s Faults, &'s mut Stream) -> _ =
    sidetwin_cloud_model::aws::s3::event_times; }
fn f22(v: Field) { match v {
    Field::Number(v0) => is::<u64>(v0),
    Field::Text(v0) => is::<String>(v0),
    Field::Bool(v0) => is::<bool>(v0),
    Field::Names(v0) => is::<Vec<&'static str>>(v0),
} }
implements!(Field: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + Display);
fn f23(v: sidetwin_cloud_model::decode::Message) { match v {
    sidetwin_cloud_model::decode::Message::Telemetry(v0) => is::<Telemetry>(v0),
    sidetwin_cloud_model::decode::Message::SidDemo(v0) => is::<Telemetry>(v0),
    sidetwin_cloud_model::decode::Message::Diagnostics(v0) => is::<Diagnostics>(v0),
    sidetwin_cloud_model::decode::Message::OtaReply(v0) => is::<Reply>(v0),
    sidetwin_cloud_model::decode::Message::OtaRequest(v0) => is::<OtaRequest>(v0),
    sidetwin_cloud_model::decode::Message::Command { command, tag } => is::<(Command, Option<[u8;
        8]>)>((command, tag)),
} }
implements!(sidetwin_cloud_model::decode::Message: Send + Sync + Display + Clone + Debug + PartialEq
    + Eq + Hash + From<Uplink>);
const _: fn(&sidetwin_cloud_model::decode::Message) -> &'static str =
    sidetwin_cloud_model::decode::Message::kind;
const _: fn(&sidetwin_cloud_model::decode::Message) -> Vec<(&'static str, Field)> =
    sidetwin_cloud_model::decode::Message::fields;
const _: fn(&[u8]) -> Result<sidetwin_cloud_model::decode::Message, String> =
    sidetwin_cloud_model::decode::Message::decode;
fn f24(v: OtaRequest) { match v {
    OtaRequest::Start(v0) => is::<Start>(v0),
    OtaRequest::Chunk { index, data } => is::<(u16, Vec<u8>)>((index, data)),
    OtaRequest::Abort => {}
} }
implements!(OtaRequest: Send + Sync + Clone + Debug + PartialEq + Eq + Hash);
fn f25(v: Uplink) { match v {
    Uplink::Telemetry(v0) => is::<Telemetry>(v0),
    Uplink::Diagnostics(v0) => is::<Diagnostics>(v0),
    Uplink::OtaReply(v0) => is::<Reply>(v0),
} }
implements!(Uplink: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(&[u8]) -> Option<Uplink> = Uplink::decode;
const _: fn(&str) -> Result<Vec<u8>, String> = sidetwin_cloud_model::decode::payload_bytes;
implements!(Broker: Send + Sync + Debug + Default);
const _: fn(&Broker) -> bool = Broker::is_up;
const _: fn(&mut Broker, Instant, bool) = Broker::set_down;
const _: fn(&mut Broker, &sidetwin_cloud_model::mqtt::Message) -> bool =
    Broker::publish_from_device;
const _: fn(&mut Broker, Instant, sidetwin_cloud_model::mqtt::Message) -> bool =
    Broker::publish_to_device;
const _: fn(&Broker) -> &BTreeMap<String, String> = Broker::retained;
const _: fn(&Broker) -> Instant = Broker::deadline;
const _: fn(&mut Broker, Instant) -> Option<Delivery> = Broker::pop_due;
fn f26(v: Delivery) { match v {
    Delivery::Message(v0) => is::<sidetwin_cloud_model::mqtt::Message>(v0),
    Delivery::Connected => {}
} }
implements!(Delivery: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f27(topic: String, payload: String, retain: bool) -> sidetwin_cloud_model::mqtt::Message {
    sidetwin_cloud_model::mqtt::Message { topic, payload, retain } }
implements!(sidetwin_cloud_model::mqtt::Message: Send + Sync + Clone + Debug + PartialEq + Eq +
    Hash);
