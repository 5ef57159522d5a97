//! A session as JSON, for the page.

use serde_json::{Map, Value, json};
use sidetwin_scenarios::live::{Broken, Expectation, Inside, Session, Status};
use sidetwin_sim_core::{Duration, Instant, Signal, SignalId, SignalKind};

/// About as many spans as a plot is wide in pixels.
const PLOT_COLUMNS: u32 = 800;
const MAX_PLOTS: usize = 32;
/// How many plots a page begins with, at most.
const FIRST_PLOTS: usize = 12;

fn ms(at: Instant) -> u64 {
    at.elapsed().as_millis()
}

/// What a page shows of `session`, but for the plots. It is whole, so that a page which misses
/// some states loses nothing.
pub fn describe(session: &Session, mut inside: Inside) -> Value {
    // It is long, and only a peer reads it.
    if let Some(facts) = inside.facts.as_object_mut() {
        facts.shift_remove("published");
    }
    let signals = session.signals().map(|(signal, value)| {
        let value = match signal.kind {
            SignalKind::Flag => json!(value != 0.0),
            SignalKind::Number => json!(value),
            SignalKind::State(_) => json!(signal.show(value)),
        };
        (signal.name.clone(), value)
    });
    let broken = session.broken().chain(session.warnings()).map(|Broken { name, rule, at, .. }| {
        json!({"name": name, "rule": rule, "at_ms": ms(at), "at": at.to_string()})
    });
    let lines = session.log().since(0).into_iter().map(|line| {
        json!({
            "number": line.number,
            "at_ms": ms(line.at),
            "channel": line.channel,
            "source": line.source,
            "text": line.text,
            "lost": line.lost,
        })
    });
    json!({
        "name": session.name(),
        "system": session.system(),
        "now_ms": ms(session.now()),
        "furthest_ms": ms(session.furthest()),
        "end_ms": session.original().duration.as_millis(),
        "restarts": session.restarts(),
        "digest": session.digest().to_string(),
        "signals": signals.collect::<Map<String, Value>>(),
        "broken": broken.collect::<Value>(),
        "expectations": session.expectations().into_iter().map(expectation).collect::<Value>(),
        "lines": lines.collect::<Value>(),
        "tables": inside.tables,
        "facts": inside.facts,
        "has_console": session.has_console(),
        "shortcuts": session.shortcuts(),
    })
}

fn expectation(Expectation { text, status, values, .. }: Expectation) -> Value {
    let (status, at) = match status {
        Status::Failed(at) => ("failed", Some(at)),
        Status::FailedAfterEnd(at) => ("late", Some(at)),
        Status::Passed => ("passed", None),
        Status::Holding => ("holding", None),
        _ => ("waiting", None),
    };
    let (at_ms, at) = at.map(|at| (ms(at), at.to_string())).unzip();
    json!({"text": text, "status": status, "at_ms": at_ms, "at": at, "values": values})
}

/// The signals that a page plots at first: those that expectations read, then the system's lanes.
pub fn first_plots(session: &Session) -> Vec<String> {
    let scenario = session.original();
    let lanes = scenario.picture().lanes;
    let lanes = lanes.iter().map(|lane| scenario.watchlist.signal(lane.signal));
    let mut names = Vec::new();
    for Signal { name, .. } in scenario.expected_signals().chain(lanes) {
        if names.len() < FIRST_PLOTS && !names.contains(name) {
            names.push(name.clone());
        }
    }
    names
}

/// The plots that `request` asks for: `signals` by name, over the last `span_ms` or else all time.
pub fn plots(session: &Session, request: &Value) -> Result<Value, String> {
    let names = request["signals"].as_array().filter(|names| names.len() <= MAX_PLOTS);
    let names = names.ok_or(format!("at most {MAX_PLOTS} signals can be plotted"))?;
    let now = session.now();
    let span_ms = request["span_ms"].as_u64().unwrap_or(u64::MAX);
    let from = Instant::from(Duration::from_millis(ms(now).saturating_sub(span_ms)));
    let (lanes, mut plots) = (session.original().picture().lanes, Vec::new());
    for name in names {
        let mut signals = (0..).map(SignalId).zip(session.signals());
        let found = signals.find(|(_, (signal, _))| *name == signal.name);
        let (id, (signal, _)) = found.ok_or(format!("there is no signal {name}"))?;
        let labels = match signal.kind {
            SignalKind::Flag => Some(&["false", "true"][..]),
            SignalKind::State(names) => Some(names),
            SignalKind::Number => None,
        };
        let spans = session.plot(id, from..=now, PLOT_COLUMNS).into_iter();
        let spans = spans.map(|it| json!([ms(it.from), ms(it.to), it.min, it.max, it.last]));
        plots.push(json!({
            "name": name,
            "labels": labels,
            "limit": lanes.iter().find(|lane| lane.signal == id).and_then(|lane| lane.limit),
            "spans": spans.collect::<Value>(),
        }));
    }
    Ok(json!({"from_ms": ms(from), "to_ms": ms(now), "plots": plots}))
}
