//! The page of `run`.

use sidetwin_scenarios::{Lane, Run, Skipped};
use sidetwin_sim_core::{CheckKind, Duration, Failure, Instant, SignalKind};

use super::charts::{self, Curve, Scale};
use super::lanes::{Track, legends, timeline};
use super::recording::Recording;
use super::{badge, header, messages, page, preformatted, section, table};
use crate::markup::escaped;
use crate::{Case, text, totals};

/// How much is shown before and after a failure, close up.
const CLOSE_UP: (Duration, Duration) = (Duration::from_secs(40), Duration::from_secs(20));
const MAX_LANES: usize = 24;
const MAX_BREACHES: usize = 10;
const MAX_SOURCE_BYTES: usize = 50_000;

/// One scenario in full, or several with the failed ones first and open.
pub fn runs(cases: &[Case<'_>]) -> String {
    runs_and_skips(cases, &[])
}

/// The same as [`runs`], with a table of the scenarios that could not run.
pub fn runs_and_skips(cases: &[Case<'_>], skipped: &[Skipped]) -> String {
    if let ([case], []) = (cases, skipped) {
        return page(&case.run.scenario.name, &body(case));
    }
    let (passed, failed): (Vec<&Case<'_>>, Vec<_>) = cases.iter().partition(|case| case.passed());
    let mut title = format!("{} passed, {} failed", passed.len(), failed.len());
    let mut entries: String = failed.iter().chain(&passed).map(|case| folded(case)).collect();
    if !skipped.is_empty() {
        title += &format!(", {} skipped", skipped.len());
        let mut rows = vec![vec!["scenario".to_owned(), "reason".to_owned()]];
        rows.extend(skipped.iter().map(|skip| vec![skip.origin.clone(), skip.reason.clone()]));
        entries += &section("Skipped", "These cannot run on this image.", table(&rows));
    }
    page(
        &title,
        &(header(failed.is_empty(), &title, "Open a scenario to see its run.", "") + &entries),
    )
}

fn folded(case: &Case<'_>) -> String {
    let (open, name) = (if case.passed() { "" } else { " open" }, escaped(&case.run.scenario.name));
    format!(
        "<details{open}><summary>{}{name}</summary>{}</details>\n",
        badge(case.passed()),
        body(case)
    )
}

pub(super) fn body(case: &Case<'_>) -> String {
    let (run, scenario) = (&case.run, case.run.scenario);
    let subject = run.featured_subject();
    let mut failures: Vec<&Failure> = run
        .failures()
        .filter(|(number, _)| *number == subject)
        .map(|(_, failure)| failure)
        .collect();
    failures.sort_by_key(|failure| run.is_intended(failure));
    failures.truncate(MAX_BREACHES);

    let mut html = verdict(case, &failures);
    if run.is_fleet() {
        html += &fleet(run);
    }
    html += &story(run, subject, &failures);
    let signals = totals::final_signals(run);
    let row = |name: &String| vec![name.clone(), signals[name].to_string().replace('"', "")];
    let rows: Vec<_> = [vec!["signal".to_owned(), "value".to_owned()]]
        .into_iter()
        .chain(scenario.notable_signals().map(|signal| row(&signal.name)))
        .collect();
    html += &section(
        "At the end",
        if run.is_fleet() { "Numbers are summed, and true values counted." } else { "" },
        table(&rows),
    );
    let source = &scenario.source.text;
    html + &section(
        "Scenario",
        &scenario.source.origin,
        preformatted(&source[..source.floor_char_boundary(MAX_SOURCE_BYTES)]),
    )
}

fn verdict(case: &Case<'_>, failures: &[&Failure]) -> String {
    let (run, scenario) = (&case.run, case.run.scenario);
    let breach = |intended: bool, title: String, details: String| {
        let class = if intended { " intended" } else { "" };
        format!(
            "<div class=\"breach{class}\"><b>{}</b><p>{}</p></div>",
            escaped(title),
            escaped(details)
        )
    };
    let mut more = String::new();
    for failure in failures {
        let (check, intended, values) =
            (run.check(failure), run.is_intended(failure), text::values(run, failure));
        let as_stated = if intended { ", as the scenario says it does" } else { "" };
        more += &match check.kind {
            CheckKind::Expectation => {
                breach(false, format!("{} failed at {}", check.name, failure.at), values)
            }
            CheckKind::Invariant { rule } => breach(
                intended,
                format!("{} broke at {}{as_stated}", check.name, failure.at),
                format!("The rule: {rule}. Then: {values}"),
            ),
        };
    }
    more.extend(run.unbroken().iter().map(|name| {
        breach(false, format!("{name} held"), "The scenario says that it breaks.".to_owned())
    }));
    more.extend(
        run.interrupted_at.map(|at| {
            breach(false, "Interrupted".to_owned(), format!("What finished ran for {at}."))
        }),
    );
    more.extend(case.snapshot_diff.as_deref().map(preformatted));
    let size = match scenario.subjects() {
        (noun, count) if run.is_fleet() => format!("{count} {noun}s · "),
        _ => String::new(),
    };
    let facts = format!(
        "{size}{} · seed {} · digest {}",
        scenario.duration,
        run.seed(),
        run.outcome.digest()
    );
    header(case.passed(), &scenario.name, &facts, &(more + &preformatted(&case.repeat)))
}

fn fleet(run: &Run<'_>) -> String {
    let (scenario, subjects) = (run.scenario, &run.outcome.subjects);
    let nouns = format!("{}s", scenario.subjects().0);
    let is_notable =
        |id| scenario.notable_signals().any(|signal| signal == scenario.watchlist.signal(id));
    let shares = run.shares.iter().filter(|(id, counts)| is_notable(*id) && *counts != [0; _]);
    let curve = |counts: &[u32]| -> Curve {
        let point = |(sample, &count): (usize, &u32)| {
            (scenario.sample_time(sample), 100.0 * f64::from(count) / subjects.len() as f64)
        };
        counts
            .iter()
            .enumerate()
            .map(point)
            .filter(|(at, _)| *at <= run.end())
            .map(|(at, percent)| (at.as_micros() as f64, [percent; 3]))
            .collect()
    };
    let time = Scale::of_time(&(Instant::ZERO..run.end()), 7);
    let mut figures: String = shares
        .map(|(id, counts)| {
            charts::curves(
                &format!("% of {nouns} with {}", scenario.watchlist.signal(*id).name),
                "time",
                &time,
                100.0,
                &[curve(counts)],
            )
        })
        .collect();
    for (id, signal) in scenario
        .watchlist
        .published()
        .filter(|(id, signal)| signal.kind == SignalKind::Number && is_notable(*id))
    {
        let values: Vec<f64> = subjects.iter().map(|subject| subject.values[id]).collect();
        if values.iter().any(|&value| value != values[0]) {
            figures += &charts::histogram(&signal.name, &nouns, &values);
        }
    }
    let worst = run.worst().map(|(number, reason)| {
        format!("The worst is {} {number}: {reason}. Its run follows.", scenario.subjects().0)
    });
    section("The fleet", &worst.unwrap_or_default(), format!("<div class=\"grid\">{figures}</div>"))
}

/// The timeline and the messages of one subject.
fn story(run: &Run<'_>, subject: u32, failures: &[&Failure]) -> String {
    let (scenario, picture) = (run.scenario, run.scenario.picture());
    let mut lanes = picture.lanes;
    let watchlist = &scenario.watchlist;
    let expected = watchlist
        .published()
        .filter(|(_, signal)| scenario.expected_signals().any(|expected| expected == *signal))
        .map(|(id, _)| id);
    let blamed: Vec<_> =
        failures.iter().flat_map(|failure| run.check(failure).reads.iter().copied()).collect();
    for signal in blamed.iter().copied().chain(expected) {
        if lanes.len() < MAX_LANES && lanes.iter().all(|lane| lane.signal != signal) {
            lanes.push(Lane { signal, limit: None });
        }
    }
    let focus = failures.first().map(|failure| failure.at);
    let mut recording = Recording::new(lanes.iter().map(|lane| lane.signal), focus);
    run.replay(subject, &mut recording);
    let tracks = lanes.iter().map(|lane| Track {
        lane,
        signal: watchlist.signal(lane.signal),
        changes: &recording.changes[&lane.signal],
    });
    let tracks: Vec<Track<'_>> = tracks
        .filter(|track| track.changes.len() > 1 || blamed.contains(&track.lane.signal))
        .collect();

    let times: Vec<Instant> = failures.iter().map(|failure| failure.at).collect();
    let hint = "A lighter bar was set for part of the time. A number's area is its mean, and the line its peak. Signals that never changed are left out.";
    let mut html = section(
        "Timeline",
        hint,
        timeline(&tracks, Instant::ZERO..run.end(), &times) + &legends(&tracks),
    );
    if let Some(at) = focus.filter(|_| scenario.duration > CLOSE_UP.0 * 3) {
        let from = Instant::from_micros(at.as_micros().saturating_sub(CLOSE_UP.0.as_micros()));
        html += &section(
            "Close up",
            "The moments around the failure.",
            timeline(&tracks, from..run.end().min(at + CLOSE_UP.1), &times),
        );
    }
    let (shown, all) = (recording.rows.len() as u64, recording.all_rows);
    let hint = match focus {
        _ if shown == all => "Every message and key event.".to_owned(),
        Some(_) => {
            format!("The last {shown} messages and key events before the failure, of {all}.")
        }
        None => {
            format!("The first {shown} messages and key events, of {all}; --trace has them all.")
        }
    };
    html + &section("Messages", &hint, messages::chart(&picture.parties, recording.rows.iter()))
}
