//! The released API of `sidetwin-scenarios`.

use miette::Diagnostic;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sidetwin_device_model::board::Loader;
use sidetwin_scenarios::{Breach, Exploration, Finding, Happening, InputError, Lane, Override,
    Picture, Run, RunOptions, SHARE_SAMPLES, Scenario, Setup, Shares, Source, Supervisor};
use sidetwin_scenarios::campaign::{Axis, Campaign, Header, Point, Record, Request, Results, Shard,
    Summary, Sweep, SweepPlan, Work};
use sidetwin_scenarios::live::{Broken, Channel, Files, Inside, Line, Log, MAX_STEPS, MAX_TIME,
    Saved, Session, Shortcut, Table};
use sidetwin_scenarios::replay::{Disagreement, LinkFit, Replay, UplinkLog};
use sidetwin_scenarios::sidecharge::{Firmware, STARTER};
use sidetwin_sim_core::{Check, Digest, Duration, Failure, Instant, Outcome, SignalId, Sink,
    Watchlist};
use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use crate::is;

fn f1<'a>(subject: u32, failure: &'a Failure, subjects: usize) -> Breach<'a> { Breach { subject,
    failure, subjects } }
implements!(Breach<'static>: Send + Sync);
fn f2(runs: u64, failed: u64, findings: Vec<Finding>, rechecked: usize, unrepeatable_jobs: Vec<u64>,
    unreached_faults: Vec<String>, unreached_states: Vec<String>) -> Exploration { Exploration {
    runs, failed, findings, rechecked, unrepeatable_jobs, unreached_faults, unreached_states } }
implements!(Exploration: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f3(invariant: String, jobs: usize, file_name: String, text: String, steps: Vec<String>) ->
    Finding { Finding { invariant, jobs, file_name, text, steps } }
implements!(Finding: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f4(at: Instant, source: &'static str, text: String) -> Happening { Happening { at, source, text }
    }
implements!(Happening: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f5(v: &InputError) { let _: &String = &v.message; let _: &Option<String> = &v.help; }
implements!(InputError: Send + Sync + Clone + Debug + Display + Error + Diagnostic);
fn f6<I0: Display, I1: Display>() { let _: fn(I0, I1) -> InputError = InputError::new; }
fn f7<I0: Display>() { let _: fn(&str, &str, Range<usize>, I0) -> InputError = InputError::at; }
fn f8<I0: Into<Option<String>>>() { let _: fn(InputError, I0) -> InputError = InputError::with_help;
    }
fn f9(signal: SignalId, limit: Option<(f64, &'static str)>) -> Lane { Lane { signal, limit } }
implements!(Lane: Send + Sync + Clone + Debug + PartialEq);
fn f10(path: String, value: String) -> Override { Override { path, value } }
implements!(Override: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned +
    FromStr + Display);
fn f11(lanes: Vec<Lane>, parties: Vec<String>) -> Picture { Picture { lanes, parties } }
implements!(Picture: Send + Sync + Clone + Debug + PartialEq);
fn f12<'a>(scenario: &'a Scenario, options: RunOptions, outcome: Outcome, shares: Shares,
    interrupted_at: Option<Instant>) -> Run<'a> { Run { scenario, options, outcome, shares,
    interrupted_at } }
implements!(Run<'static>: Send + Sync);
fn f13<'i, 's>(_: &'s Run<'i>) { let _: fn(&'s Run<'i>) -> Vec<Breach<'s>> = <Run<'i>>::breaches; }
fn f14<'i>() { let _: fn(&Run<'i>, &Breach<'_>) -> Vec<Happening> = <Run<'i>>::events_before; }
fn f15<'i>() { let _: fn(&Run<'i>, u32, &mut dyn Sink) = <Run<'i>>::replay; }
fn f16<'i>() { let _: fn(&Run<'i>) -> u64 = <Run<'i>>::seed; }
fn f17<'i>() { let _: fn(&Run<'i>) -> bool = <Run<'i>>::is_fleet; }
fn f18<'i>() { let _: fn(&Run<'i>) -> Instant = <Run<'i>>::end; }
fn f19<'i>() { let _: fn(&Run<'i>) -> u32 = <Run<'i>>::featured_subject; }
fn f20<'i, 's>(_: &'s Run<'i>) { let _: fn(&'s Run<'i>) -> _ = <Run<'i>>::failures; }
fn f21<'i, 's>(_: &'s Run<'i>) { let _: fn(&'s Run<'i>, &Failure) -> &'s Check = <Run<'i>>::check; }
fn f22<'i>() { let _: fn(&Run<'i>, &Failure) -> bool = <Run<'i>>::is_intended; }
fn f23<'i, 's>(_: &'s Run<'i>) { let _: fn(&'s Run<'i>) -> Vec<&'s str> = <Run<'i>>::violated; }
fn f24<'i, 's>(_: &'s Run<'i>) { let _: fn(&'s Run<'i>) -> Vec<&'s str> = <Run<'i>>::unbroken; }
fn f25<'i>() { let _: fn(&Run<'i>) -> bool = <Run<'i>>::passed; }
fn f26<'i>() { let _: fn(&Run<'i>) -> Option<(u32, String)> = <Run<'i>>::worst; }
fn f27(seed: Option<u64>, every_tick: bool, only: Option<u32>) -> RunOptions { RunOptions { seed,
    every_tick, only } }
implements!(RunOptions: Send + Sync + Clone + Copy + Debug + Default);
const _: usize = SHARE_SAMPLES;
fn f28(v: &Scenario) { let _: &Source = &v.source; let _: &String = &v.name; let _: &u64 = &v.seed;
    let _: &Duration = &v.duration; let _: &Vec<String> = &v.violates; let _: &Arc<Watchlist> =
    &v.watchlist; }
implements!(Scenario: Send + Sync);
fn f29<'s>() { let _: fn(&'s Scenario, RunOptions, Option<&mut dyn Sink>) -> Run<'s> =
    Scenario::run; }
fn f30<'s>() { let _: fn(&'s Scenario, RunOptions, Option<&mut dyn Sink>, Option<&dyn Supervisor>)
    -> Run<'s> = Scenario::run_supervised; }
const _: fn(&Scenario, usize) -> Instant = Scenario::sample_time;
const _: fn(&Source, &Setup) -> Result<Scenario, InputError> = Scenario::load;
fn f31<'s>() { let _: fn(&'s Scenario) -> _ = Scenario::expected_signals; }
fn f32<'s>() { let _: fn(&'s Scenario) -> _ = Scenario::notable_signals; }
const _: fn(&Scenario) -> &[PathBuf] = Scenario::files;
const _: fn(&Scenario) -> &[String] = Scenario::notices;
const _: fn(&Scenario) -> Picture = Scenario::picture;
const _: fn(&Scenario) -> (&'static str, u32) = Scenario::subjects;
fn f33(overrides: Vec<Override>, firmware: Option<Firmware>, all_signals: bool) -> Setup { Setup {
    overrides, firmware, all_signals } }
implements!(Setup: Send + Sync + Clone + Default);
fn f34(v: Shares) -> Vec<(SignalId, [u32; 50])> { v }
fn f35(origin: String, text: String, folder: PathBuf) -> Source { Source { origin, text, folder } }
implements!(Source: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
const _: fn(&str, &str) -> Source = Source::inline;
const _: fn(&Path) -> Result<Source, InputError> = Source::read;
const _: fn(&Path) -> Result<Vec<Source>, InputError> = Source::find;
const _: fn(&Source) -> String = Source::stem;
struct MySupervisor;
impl Supervisor for MySupervisor {
    fn advanced(&self, _: f64) -> bool { unimplemented!() }
}
fn f36(path: String, values: Vec<String>) -> Axis { Axis { path, values } }
implements!(Axis: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned +
    FromStr);
fn f37(v: &Campaign) { let _: &Request = &v.request; let _: &String = &v.id; let _: &String =
    &v.name; let _: &Vec<PathBuf> = &v.files; let _: &Vec<String> = &v.notices; }
implements!(Campaign: Send + Sync);
const _: fn(Request, Option<Firmware>) -> Result<Campaign, InputError> = Campaign::new;
const _: fn(&Campaign) -> u64 = Campaign::jobs;
const _: fn(&Campaign, u64) -> Result<Record, InputError> = Campaign::run;
const _: fn(&Campaign, &str, &Finding) -> Result<Scenario, InputError> = Campaign::load_finding;
fn f38<'s>() { let _: fn(&'s Campaign, &[Record]) -> Result<Summary<'s>, InputError> =
    Campaign::summarise; }
fn f39(v: &Header) { let _: &String = &v.campaign; let _: &Shard = &v.shard; let _: &u64 = &v.jobs;
    let _: &Request = &v.request; }
implements!(Header: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
const _: fn(&Campaign, Shard) -> Header = Header::new;
const _: fn(&Header) -> String = Header::line;
fn f40(settings: Vec<Override>, runs: u64, failing_seeds: Vec<u64>, violated: BTreeMap<String, u64>,
    rechecked: u64, unrepeatable_seeds: Vec<u64>, values: Vec<Vec<f64>>) -> Point { Point {
    settings, runs, failing_seeds, violated, rechecked, unrepeatable_seeds, values } }
implements!(Point: Send + Sync + Clone + Debug + PartialEq);
fn f41(job: u64, runs: u32, failed: u32, digest: String, repeats: Option<bool>, broken: Vec<(String,
    u32)>, values: Vec<f64>, reached: Vec<u32>) -> Record { Record { job, runs, failed, digest,
    repeats, broken, values, reached } }
implements!(Record: Send + Sync + Clone + Debug + Default + PartialEq + Serialize +
    DeserializeOwned);
const _: fn(&Record) -> String = Record::line;
fn f42(source: Source, overrides: Vec<Override>, image: Option<PathBuf>, abi: Option<u32>, work:
    Work) -> Request { Request { source, overrides, image, abi, work } }
implements!(Request: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
fn f43(header: Header, records: Vec<Record>) -> Results { Results { header, records } }
implements!(Results: Send + Sync + Clone + Debug + PartialEq);
const _: fn(&str, &str) -> Result<Results, InputError> = Results::parse;
const _: fn(&Path, &[PathBuf]) -> Result<Results, InputError> = Results::merge;
implements!(Shard: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize +
    DeserializeOwned + FromStr + TryFrom<String> + Display);
const _: Shard = Shard::WHOLE;
fn f44() { let _: fn(Shard, u64) -> _ = Shard::jobs; }
fn f45<'a>(v: Summary<'a>) { match v {
    Summary::Sweep(v0, v1) => is::<(&'a Sweep, Vec<Point>)>((v0, v1)),
    Summary::Explore(v0) => is::<Exploration>(v0),
} }
implements!(Summary<'static>: Send + Sync);
fn f46(v: &Sweep) { let _: &SweepPlan = &v.plan; let _: &Vec<String> = &v.signals; }
implements!(Sweep: Send + Sync);
fn f47(seeds: u64, axes: Vec<Axis>, signals: Vec<String>, passed_only: bool) -> SweepPlan {
    SweepPlan { seeds, axes, signals, passed_only } }
implements!(SweepPlan: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
fn f48(v: Work) { match v {
    Work::Sweep(v0) => is::<SweepPlan>(v0),
    Work::Explore(v0) => is::<u64>(v0),
    Work::PowerCuts => {}
} }
implements!(Work: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
const _: fn() -> Vec<Source> = sidetwin_scenarios::library::all;
const _: fn() -> Vec<Source> = sidetwin_scenarios::library::for_images;
const _: fn(&str) -> Option<Source> = sidetwin_scenarios::library::get;
const _: fn() -> Vec<&'static str> = sidetwin_scenarios::library::names;
fn f49<'a>(name: &'a str, rule: &'static str, at: Instant, intended: bool) -> Broken<'a> { Broken {
    name, rule, at, intended } }
implements!(Broken<'static>: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f50(v: Channel) { match v {
    Channel::Story | Channel::Console | Channel::Typed | Channel::Message | Channel::Stored => {}
} }
implements!(Channel: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize);
fn f51(v: Files) { match v {
    Files::Allowed | Files::Refused => {}
} }
implements!(Files: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f52(tables: Vec<Table>, facts: Value) -> Inside { Inside { tables, facts } }
implements!(Inside: Send + Sync + Clone + Debug + Default + PartialEq + Serialize);
fn f53(number: u64, at: Instant, channel: Channel, source: &'static str, text: String, lost: bool)
    -> Line { Line { number, at, channel, source, text, lost } }
implements!(Line: Send + Sync + Clone + Debug + PartialEq + Eq);
implements!(Log: Send + Sync + Default);
const _: fn(&Log) -> u64 = Log::newest;
fn f54<'s>() { let _: fn(&'s Log, u64) -> Vec<&'s Line> = Log::since; }
const _: fn(&Log, Channel, u64) -> bool = Log::has_dropped;
const _: usize = MAX_STEPS;
const _: Duration = MAX_TIME;
fn f55(text: String, digest: Digest) -> Saved { Saved { text, digest } }
implements!(Saved: Send + Sync + Clone + Debug + PartialEq + Eq);
const _: fn(&Source, &Setup) -> Result<Session, InputError> = Session::new;
const _: fn(&Session) -> &str = Session::name;
const _: fn(&Session) -> &Scenario = Session::original;
const _: fn(&Session) -> &str = Session::system;
const _: fn(&Session) -> Instant = Session::now;
const _: fn(&Session) -> Digest = Session::digest;
const _: fn(&Session) -> &Log = Session::log;
const _: fn(&Session) -> &'static [Shortcut] = Session::shortcuts;
fn f56<'s>() { let _: fn(&'s Session) -> _ = Session::signals; }
fn f57<'s>() { let _: fn(&'s Session) -> _ = Session::broken; }
const _: fn(&mut Session) -> Inside = Session::inside;
const _: fn(&Session, Duration) -> Result<Instant, String> = Session::after;
const _: fn(&mut Session, Duration) -> Result<(), String> = Session::wait;
const _: fn(&mut Session, &str, Files) -> Result<(), String> = Session::act;
const _: fn(&mut Session, &str) -> Result<(), String> = Session::type_line;
const _: fn(&Session) -> Result<Saved, String> = Session::save;
fn f58(v: Shortcut) -> (&'static str, &'static str) { v }
fn f59(title: &'static str, rows: Vec<(&'static str, String)>) -> Table { Table { title, rows } }
implements!(Table: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize);
const _: fn(&Path, u64) -> Result<Vec<u8>, InputError> = sidetwin_scenarios::read_limited;
const _: fn(&Path, u64) -> Result<String, InputError> = sidetwin_scenarios::read_text;
fn f60(at: Instant, time: String, length: Duration, aspect: &'static str, device: String, twin:
    String, context: Vec<&'static str>) -> Disagreement { Disagreement { at, time, length, aspect,
    device, twin, context } }
implements!(Disagreement: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f61(sent: u64, lost: u64, bursts: u64, longest_burst: u64, restarts: usize) -> LinkFit { LinkFit
    { sent, lost, bursts, longest_burst, restarts } }
implements!(LinkFit: Send + Sync + Clone + Copy + Debug + Default + PartialEq);
const _: fn(&LinkFit) -> f64 = LinkFit::loss;
const _: fn(&LinkFit) -> f64 = LinkFit::burst_length;
const _: fn(&LinkFit, u8) -> f64 = LinkFit::transmission_loss;
const _: fn(&LinkFit) -> bool = LinkFit::is_bursty;
fn f62(v: &Replay) { let _: &usize = &v.rows; let _: &usize = &v.uplinks; let _: &Option<LinkFit> =
    &v.link; let _: &Vec<String> = &v.notices; let _: &String = &v.scenario; }
implements!(Replay: Send + Sync);
const _: fn(&Path, Option<&str>, Option<&str>) -> Result<Replay, InputError> = Replay::read;
const _: fn(&str, &str, Option<&str>, Option<&str>) -> Result<Replay, InputError> = Replay::parse;
const _: fn(&Replay) -> usize = Replay::reports;
const _: fn(&Replay, &Scenario) -> Vec<Disagreement> = Replay::disagreements;
fn f63<W: Write>() { let _: fn(&Scenario, W) -> Option<UplinkLog<W>> = <UplinkLog<W>>::new; }
fn f64<W: Write>() { let _: fn(UplinkLog<W>) -> std::io::Result<W> = <UplinkLog<W>>::finish; }
fn f65(image: Arc<[u8]>, abi: u32, loader: Option<Arc<dyn Loader>>) -> Firmware { Firmware { image,
    abi, loader } }
implements!(Firmware: Send + Sync + Clone);
const _: &str = STARTER;
