//! The released API of `sidetwin-reports`.

use csv::Error;
use serde_json::Value;
use sidetwin_reports::{Case, Spread, Timeline, TraceWriter};
use sidetwin_scenarios::{Exploration, Run, Scenario};
use sidetwin_scenarios::campaign::{Point, Sweep};
use sidetwin_scenarios::replay::{Disagreement, Replay};
use sidetwin_sim_core::{Signal, Sink};
use std::fmt::{Debug, Display};
use std::io::Write;
use std::path::Path;

fn f1<'a>(run: Run<'a>, repeat: String, snapshot_diff: Option<String>) -> Case<'a> { Case { run,
    repeat, snapshot_diff } }
implements!(Case<'static>: Send + Sync);
fn f2<'i>() { let _: fn(&Case<'i>) -> bool = <Case<'i>>::passed; }
fn f3<'i>() { let _: fn(&Case<'i>) -> String = <Case<'i>>::verdict; }
fn f4(ranks: [f64; 6], mean: f64) -> Spread { Spread { ranks, mean } }
implements!(Spread: Send + Sync + Clone + Copy + Debug + PartialEq);
const _: [&str; 6] = Spread::NAMES;
fn f5<I0: IntoIterator<Item = f64>>() { let _: fn(I0) -> Option<Spread> = Spread::of; }
implements!(Timeline: Send + Sync + Sink + Display);
const _: fn(u32, usize) -> Timeline = Timeline::new;
fn f6<W: Write>() { let _: fn(W) -> TraceWriter<W> = <TraceWriter<W>>::new; }
fn f7<W: Write>() { let _: fn(&mut TraceWriter<W>, &Scenario, u64) = <TraceWriter<W>>::begin; }
fn f8<W: Write>() { let _: fn(&mut TraceWriter<W>, &Run<'_>) = <TraceWriter<W>>::end; }
fn f9<W: Write>() { let _: fn(TraceWriter<W>) -> std::io::Result<W> = <TraceWriter<W>>::finish; }
const _: fn(&Exploration, &Path) -> Value = sidetwin_reports::explore::json;
fn f10<'s, I0: Fn(&Path) -> String>(_: &'s Exploration, _: &'s Path) { let _: fn(&'s Exploration,
    &'s Path, I0) -> _ = sidetwin_reports::explore::text; }
fn f11<'s>() { let _: fn(&'s Run<'s>, &'s str) -> _ = sidetwin_reports::fleet::text; }
const _: fn(&str, &Exploration, &[Case<'_>]) -> String = sidetwin_reports::html::explore;
const _: fn(&[Case<'_>]) -> String = sidetwin_reports::html::runs;
const _: fn(&str, &Sweep, &[Point], Option<&str>) -> String = sidetwin_reports::html::sweep;
const _: fn(&Case<'_>) -> Value = sidetwin_reports::json::case;
fn f12<'s>() { let _: fn(&'s [Case<'s>]) -> _ = sidetwin_reports::junit::xml; }
const _: fn(&Replay, &Case<'_>, &[Disagreement]) -> Value = sidetwin_reports::replay::json;
const _: fn(&Replay, &Case<'_>, &[Disagreement]) -> String = sidetwin_reports::replay::text;
const _: fn(&str, &str) -> Option<String> = sidetwin_reports::snapshot::diff;
const _: fn(&Run<'_>, usize) -> String = sidetwin_reports::snapshot::story;
const _: fn(&Sweep, &[Point]) -> Result<Vec<u8>, Error> = sidetwin_reports::sweep::csv;
const _: fn(&[Point]) -> Option<(&Point, u64)> = sidetwin_reports::sweep::first_failure;
const _: fn(&Sweep, &Point) -> Value = sidetwin_reports::sweep::json;
const _: fn(&Point) -> [f64; 3] = sidetwin_reports::sweep::pass_rate;
fn f13<'s, I0: Fn(&Point, u64) -> String>(_: &'s Sweep, _: &'s [Point]) { let _: fn(&'s Sweep, &'s
    [Point], I0) -> _ = sidetwin_reports::sweep::text; }
fn f14<'a, I0: Iterator<Item = &'a Signal>>(_: &Run<'_>) { let _: fn(&Run<'_>, I0) -> String =
    sidetwin_reports::text::figures; }
fn f15<'s>() { let _: fn(&'s str) -> _ = sidetwin_reports::text::plain; }
fn f16<'s>() { let _: fn(&'s Run<'s>, &'s str) -> _ = sidetwin_reports::text::verdict; }
fn f17<I0: Write>() { let _: fn(&Run<'_>, u32, I0) -> std::io::Result<()> =
    sidetwin_reports::waveform::write; }
