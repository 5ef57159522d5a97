//! The released API of `sidetwin-sim-core`.

use bevy_ecs::prelude::{Entity, World};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_sim_core::{Agenda, Alarm, Capture, Chance, Check, CheckKind, Checker, Condition,
    ConditionError, Context, Digest, Duration, Entry, Failure, Grace, Hop, Instant, Kernel, Level,
    LogSink, Model, Monitor, Outcome, Phase, Probe, Signal, SignalId, SignalKind, Simulation, Sink,
    Stream, SubjectOutcome, Values, Watchlist, Window};
use sidetwin_sim_core::setting::Invalid;
use std::fmt::{Debug, Display};
use std::hash::{Hash, Hasher};
use std::ops::{Add, AddAssign, Mul, Range, RangeInclusive, Sub};
use std::str::FromStr;
use std::sync::Arc;

use crate::is;

fn f1<T>() { let _: fn(&mut Agenda<T>, Instant, T) = <Agenda<T>>::push; }
fn f2<T>() { let _: fn(&Agenda<T>) -> Instant = <Agenda<T>>::deadline; }
fn f3<T>() { let _: fn(&Agenda<T>) -> Option<Instant> = <Agenda<T>>::last; }
fn f4<T>() { let _: fn(&mut Agenda<T>, Instant) -> Option<T> = <Agenda<T>>::pop_due; }
fn f5<T, I0: FnMut(&T) -> bool>() { let _: fn(&mut Agenda<T>, I0) = <Agenda<T>>::retain; }
implements!(Alarm: Send + Sync + Debug + Default);
fn f6<E>() { let _: fn(&mut Alarm, Instant, Entity, E, &mut Context<'_, E>) = Alarm::set::<E>; }
const _: fn(&mut Alarm, Instant) -> bool = Alarm::ring;
fn f7<'a>(bytes: &'a [u8], sequence: u32, rssi_dbm: i16) -> Capture<'a> { Capture { bytes, sequence,
    rssi_dbm } }
implements!(Capture<'static>: Send + Sync + Clone + Copy + Debug);
implements!(Chance: Send + Sync + Clone + Copy + Debug + Default + PartialEq + PartialOrd +
    Serialize + DeserializeOwned + TryFrom<f64>);
const _: Chance = Chance::NEVER;
const _: Chance = Chance::ALWAYS;
const _: fn(f64) -> Chance = Chance::new;
fn f8(v: &Check) { let _: &String = &v.name; let _: &CheckKind = &v.kind; let _: &Vec<SignalId> =
    &v.reads; }
implements!(Check: Send + Sync);
fn f9<S: Into<SignalId>, I0: IntoIterator<Item = S>, I1: Checker + Clone + 'static>() { let _:
    fn(&str, &'static str, I0, I1) -> Check = Check::invariant::<S>; }
const _: fn(String, Window, Condition) -> Check = Check::expectation;
fn f10(v: CheckKind) { match v {
    CheckKind::Invariant { rule } => is::<&'static str>(rule),
    CheckKind::Expectation => {}
} }
implements!(CheckKind: Send + Sync + Clone + Debug + PartialEq + Eq);
struct MyChecker;
impl Checker for MyChecker {
    fn judge(&mut self, _: Range<Instant>, _: &Values) -> Option<Instant> { unimplemented!() }
}
implements!(Condition: Send + Sync + Clone + Debug + PartialEq);
const _: fn(&str, &[Signal]) -> Result<Condition, ConditionError> = Condition::parse;
const _: fn(Condition) -> Condition = Condition::negated;
const _: fn(&Condition, &Values) -> bool = Condition::holds;
const _: fn(&Condition) -> Vec<SignalId> = Condition::reads;
fn f11(span: Range<usize>, message: String, help: Option<String>) -> ConditionError { ConditionError
    { span, message, help } }
implements!(ConditionError: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f12<'i, E>(_: &Context<'i, E>) { let _: fn(&Context<'i, E>) -> Instant = <Context<'i, E>>::now; }
fn f13<'i, E>(_: &mut Context<'i, E>) { let _: fn(&mut Context<'i, E>, Instant, Phase, Entity, E) =
    <Context<'i, E>>::schedule; }
fn f14<'i, E>(_: &mut Context<'i, E>) { let _: fn(&mut Context<'i, E>, Instant) -> bool =
    <Context<'i, E>>::skip_to; }
fn f15<'i, 'p, E>(_: &'p mut Context<'i, E>, _: &'p mut Monitor) { let _: fn(&'p mut Context<'i, E>,
    &'p mut Monitor) -> Probe<'p> = <Context<'i, E>>::probe; }
implements!(Digest: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hasher +
    Display);
implements!(Duration: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd +
    Ord + Hash + Serialize + DeserializeOwned + From<Instant> + Add + Mul<u64> + FromStr +
    TryFrom<String> + Display);
const _: Duration = Duration::ZERO;
const _: Duration = Duration::LIMIT;
const _: fn(u64) -> Duration = Duration::from_micros;
const _: fn(u64) -> Duration = Duration::from_millis;
const _: fn(u64) -> Duration = Duration::from_secs;
const _: fn(u64) -> Duration = Duration::from_mins;
const _: fn(u64) -> Duration = Duration::from_hours;
const _: fn(u64) -> Duration = Duration::from_days;
const _: fn(f64) -> Duration = Duration::from_secs_f64;
const _: fn(Duration) -> u64 = Duration::as_micros;
const _: fn(Duration) -> u64 = Duration::as_millis;
const _: fn(Duration) -> u64 = Duration::as_secs;
const _: fn(Duration) -> f64 = Duration::as_secs_f64;
fn f16<'a>(v: Entry<'a>) { match v {
    Entry::Event { source, level, text, hop } => is::<(&'static str, Level, &'a dyn Display,
        Option<Hop>)>((source, level, text, hop)),
    Entry::Change { id, signal, value } => is::<(SignalId, &'a Signal, f64)>((id, signal, value)),
} }
implements!(Entry<'static>: Clone + Copy);
fn f17(check: usize, at: Instant, values: Vec<f64>) -> Failure { Failure { check, at, values } }
implements!(Failure: Send + Sync + Clone + Debug + PartialEq);
implements!(Grace: Send + Sync + Clone + Debug + Default);
const _: fn(&mut Grace, &Range<Instant>, bool, Duration) -> Instant = Grace::expiry;
fn f18(from: u16, to: u16, lost: bool) -> Hop { Hop { from, to, lost } }
implements!(Hop: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
implements!(Instant: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd +
    Ord + Hash + Serialize + DeserializeOwned + From<Duration> + Add<Duration> + AddAssign<Duration>
    + Sub + Display);
const _: Instant = Instant::ZERO;
const _: Instant = Instant::NEVER;
const _: fn(u64) -> Instant = Instant::from_micros;
const _: fn(Instant) -> u64 = Instant::as_micros;
const _: fn(Instant) -> Duration = Instant::elapsed;
const _: fn(Instant) -> Instant = Instant::successor;
fn f19<M: Model>() { let _: fn(World, M) -> Kernel<M> = <Kernel<M>>::new; }
fn f20<M: Model>() { let _: fn(&mut Kernel<M>, Instant, Phase, Entity, M::Event) =
    <Kernel<M>>::schedule; }
fn f21(v: Level) { match v {
    Level::Detail | Level::Key => {}
} }
implements!(Level: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord);
fn f22(subject_noun: Option<&'static str>) -> LogSink { LogSink { subject_noun } }
implements!(LogSink: Send + Sync + Sink);
struct MyModel;
impl Model for MyModel {
    type Event = ();
    fn handle(&mut self, _: &mut World, _: Entity, _: Self::Event, _: &mut Context<'_, Self::Event>)
        { unimplemented!() }
}
implements!(Monitor: Send + Sync);
const _: fn(u32, Arc<Watchlist>) -> Monitor = Monitor::new;
fn f23(events: u64, subjects: Vec<SubjectOutcome>) -> Outcome { Outcome { events, subjects } }
implements!(Outcome: Send + Sync + Clone + Debug + Default + PartialEq);
const _: fn(&Outcome) -> Digest = Outcome::digest;
fn f24(v: Phase) { match v {
    Phase::Script | Phase::Message | Phase::Deadline => {}
} }
implements!(Phase: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord);
fn f25<'i, I0: Into<SignalId>, I1: Into<f64>>(_: &mut Probe<'i>) { let _: fn(&mut Probe<'i>, I0, I1)
    = <Probe<'i>>::set; }
fn f26<'i, I0: Into<SignalId>>(_: &mut Probe<'i>) { let _: fn(&mut Probe<'i>, I0) =
    <Probe<'i>>::count; }
fn f27<'i>() { let _: fn(&mut Probe<'i>, Capture<'_>) = <Probe<'i>>::capture; }
fn f28<'i, I0: Hash + Display>(_: &mut Probe<'i>, _: &'static str) { let _: fn(&mut Probe<'i>,
    &'static str, Level, &I0) = <Probe<'i>>::record; }
fn f29<'i, I0: Hash + Display>(_: &mut Probe<'i>, _: &'static str) { let _: fn(&mut Probe<'i>,
    &'static str, Level, Option<Hop>, &I0) = <Probe<'i>>::record_message; }
fn f30(name: String, kind: SignalKind, on_demand: bool, headline: bool) -> Signal { Signal { name,
    kind, on_demand, headline } }
implements!(Signal: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f31<I0: Into<String>>() { let _: fn(I0, SignalKind) -> Signal = Signal::new; }
const _: fn(&Signal, f64) -> String = Signal::show;
fn f32(v0: u16) -> SignalId { SignalId(v0) }
implements!(SignalId: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord);
fn f33(v: SignalKind) { match v {
    SignalKind::State(v0) => is::<&'static [&'static str]>(v0),
    SignalKind::Flag | SignalKind::Number => {}
} }
implements!(SignalKind: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
struct MySimulation;
impl Simulation for MySimulation {
    fn run_until(&mut self, _: Instant, _: Option<&mut dyn Sink>) { unimplemented!() }
    fn count_set(&mut self, _: &[SignalId]) -> Vec<u32> { unimplemented!() }
    fn world(&mut self) -> &mut World { unimplemented!() }
    fn outcome(&mut self, _: Option<&mut dyn Sink>) -> Outcome { unimplemented!() }
}
fn f34<X: Simulation>() { let _: fn(Box<X>, Option<&mut dyn Sink>) -> Outcome = X::finish; }
struct MySink;
impl Sink for MySink {
    fn accept(&mut self, _: Instant, _: u32, _: Entry<'_>) { unimplemented!() }
}
fn f35<X: Sink>() { let _: fn(&mut X, Instant, u32, Capture<'_>) = X::capture; }
implements!(Stream: Send + Sync + Debug);
const _: fn(u64, u32, &str) -> Stream = Stream::new;
const _: fn(&mut Stream, Chance) -> bool = Stream::happens;
const _: fn(&mut Stream) -> f64 = Stream::unit;
const _: fn(&mut Stream, f64, f64) -> f64 = Stream::between;
const _: fn(&mut Stream, u64) -> u64 = Stream::below;
const _: fn(&mut Stream, Duration, Duration) -> Duration = Stream::duration;
fn f36<T: Copy>() { let _: fn(&mut Stream, &[T]) -> T = Stream::pick::<T>; }
const _: fn(&mut Stream, u32) -> Duration = Stream::spread;
const _: fn(&mut Stream, f64) -> f64 = Stream::exponential;
const _: fn(&mut Stream, f64, f64) -> f64 = Stream::normal;
const _: fn(&mut Stream, &mut [u8]) = Stream::fill;
fn f37(number: u32, digest: Digest, values: Values, failures: Vec<Failure>) -> SubjectOutcome {
    SubjectOutcome { number, digest, values, failures } }
implements!(SubjectOutcome: Send + Sync + Clone + Debug + PartialEq);
implements!(Values: Send + Sync + Clone + Debug + PartialEq);
const _: fn(usize) -> Values = Values::zeroed;
fn f38<I0: Into<SignalId>>() { let _: fn(&Values, I0) -> bool = Values::is; }
fn f39<I0: Into<SignalId>>() { let _: fn(&mut Values, I0, f64) = Values::set; }
implements!(Watchlist: Send + Sync);
const _: fn(Vec<Signal>, Vec<Check>) -> Watchlist = Watchlist::new;
const _: fn(&mut Watchlist) = Watchlist::publish_all;
const _: fn(&Watchlist) -> &[Check] = Watchlist::checks;
fn f40<'s>() { let _: fn(&'s Watchlist, SignalId) -> &'s Signal = Watchlist::signal; }
fn f41<I0: Into<SignalId>>() { let _: fn(&Watchlist, I0) -> bool = Watchlist::is_published; }
fn f42<'s>() { let _: fn(&'s Watchlist) -> _ = Watchlist::published; }
fn f43(v: Window) { match v {
    Window::Throughout(v0) => is::<Range<Instant>>(v0),
    Window::Sometime(v0) => is::<Range<Instant>>(v0),
} }
implements!(Window: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f44(path: String, message: String) -> Invalid { Invalid { path, message } }
implements!(Invalid: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f45<I0: Display, I1: Into<String>>() { let _: fn(I0, I1) -> Invalid = Invalid::new; }
fn f46<I0: Display>() { let _: fn(Invalid, I0) -> Invalid = Invalid::under; }
fn f47<T: PartialOrd + Display>() { let _: fn(&str, T, RangeInclusive<T>) -> Result<(), Invalid> =
    sidetwin_sim_core::setting::require::<T>; }
fn f48<'a, I0: IntoIterator<Item = &'a str>>() { let _: fn(&str, I0) -> String =
    sidetwin_sim_core::setting::suggest; }
