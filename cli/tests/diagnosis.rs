//! How `explore` sorts failures, on a system whose every flaw and bug is known.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;
use sidetwin::reports::{self, Case};
use sidetwin::scenarios::campaign::{Campaign, Header, Record, Request, Results, Work};
use sidetwin::scenarios::{Diagnosis, Finding, InputError, RunOptions, Scenario, Setup, Source};
use sidetwin::{
    Catalog, Context, Duration, Faults, Flaw, Incident, Instant, Invariant, Signal, System, signals,
};

#[derive(Clone, Copy, PartialEq, Deserialize)]
enum Bug {
    /// A flaw: rain gets in unless there is a seal.
    Leak,
    /// A flaw: a kick lets water in.
    Weak,
    /// A knock lets water in.
    Loud,
    /// A pull after rain lets water in, seal or not.
    Rare,
    /// Water gets in after 50 minutes.
    Slow,
    /// The right key lets water in, if the lock is number 3.
    Lock,
    /// A knock panics.
    KnockPanics,
    /// A pull panics, with a message that varies.
    PullPanics,
    /// The system names a kind of fault that it does not have.
    Misspelt,
    /// The system gives a cure that does not load.
    BadCure,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Parts {
    seal: bool,
    lock: u8,
    paint: u8,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Settings {
    bugs: Vec<Bug>,
    parts: Parts,
}

#[derive(Serialize, Deserialize)]
enum Step {
    Knock,
    Pull,
    Key(u8),
    Rain,
    Kick,
}

signals! {
    enum Id {
        Wet "floor.wet" Flag,
        Burnt "door.burnt" Flag,
    }
}

struct Door {
    settings: Settings,
    has_rained: bool,
    seeps_at: Instant,
}

impl System for Door {
    const NAME: &'static str = "Door";
    type Settings = Settings;
    type Step = Step;

    fn signals(_: &Settings) -> Vec<Signal> {
        Id::signals()
    }

    fn start(settings: &Settings, _: &mut Context<'_>) -> Self {
        let is_slow = settings.bugs.contains(&Bug::Slow);
        let seeps_at = if is_slow { Duration::from_mins(50).into() } else { Instant::NEVER };
        Door { settings: settings.clone(), has_rained: false, seeps_at }
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        let (has, parts) = (|bug| self.settings.bugs.contains(&bug), &self.settings.parts);
        let lets_in = match *step {
            Step::Knock if has(Bug::KnockPanics) => panic!("hinge"),
            Step::Pull if has(Bug::PullPanics) => panic!("handle at {}", context.now()),
            Step::Knock => has(Bug::Loud),
            Step::Pull => has(Bug::Rare) && self.has_rained,
            Step::Key(key) => has(Bug::Lock) && key == 3 && parts.lock == 3,
            Step::Rain => has(Bug::Leak) && !parts.seal,
            Step::Kick => has(Bug::Weak),
        };
        self.has_rained |= matches!(step, Step::Rain);
        if lets_in {
            context.set(Id::Wet, true);
        }
    }

    fn deadline(&self) -> Instant {
        self.seeps_at
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        self.seeps_at = Instant::NEVER;
        context.set(Id::Wet, true);
    }

    fn invariants(_: &Settings) -> Vec<Invariant> {
        vec![
            Invariant::always("dry", "the floor stays dry", "!floor.wet"),
            Invariant::always("unburnt", "the door does not burn", "!door.burnt"),
        ]
    }

    fn faults(settings: &Settings) -> Faults<Step> {
        let (has, locks) = (|bug| settings.bugs.contains(&bug), 4);
        let seal = if has(Bug::BadCure) { "7" } else { "true" };
        let kinds: &[&str] = if has(Bug::Misspelt) { &["kik"] } else { &["kick"] };
        Faults::new()
            .everyday("knock", |_| Incident::once(Step::Knock))
            .everyday("pull", |_| Incident::once(Step::Pull))
            .everyday("key", |dice| {
                let lock = dice.field("parts.lock").map_or(0, |lock| lock.parse().unwrap());
                Incident::once(Step::Key(lock))
            })
            .everyday("rain", |_| Incident::once(Step::Rain))
            .everyday("kick", |_| Incident::once(Step::Kick))
            .fields(move |stream| vec![("parts.lock", stream.below(locks).to_string())])
            .keep_fields(&["bugs"])
            .known(Flaw::new("leak", "Fit a seal.").breaks(&["dry"]).cured_by("parts.seal", seal))
            .known(Flaw::new("burglar", "Fit a bar.").breaks(&["dry"]).caused_by(kinds))
            .unbreakable("unburnt", "the door is of steel")
    }
}

fn campaign(fields: &str) -> Result<Campaign, InputError> {
    let source = Source::inline("a.ron", &format!("Door(duration: \"1h\", {fields})"));
    let work = Work::Explore(120);
    let request = Request { source, overrides: vec![], image: None, abi: None, work };
    Catalog::of::<Door>().campaign(request, None)
}

fn try_explore(fields: &str) -> Result<(Diagnosis, Vec<Record>), InputError> {
    let campaign = campaign(fields)?;
    let records: Vec<Record> = (0..campaign.jobs()).map(|job| campaign.run(job).unwrap()).collect();
    Ok((campaign.diagnose(&records, None)?.unwrap(), records))
}

fn load(finding: &Finding) -> Scenario {
    let source = Source::inline("found.ron", &finding.text);
    Catalog::of::<Door>().load(&source, &Setup::default()).unwrap()
}

/// Also checks that each scenario of the result breaks its invariant.
fn explore(fields: &str) -> Diagnosis {
    let diagnosis = try_explore(fields).unwrap().0;
    for finding in diagnosis.scenarios() {
        let scenario = load(finding);
        let run = scenario.run(RunOptions::default(), None);
        assert!(run.violated().contains(&finding.invariant.as_str()), "{}", finding.text);
    }
    diagnosis
}

fn outline(finding: &Finding) -> String {
    let steps = finding.steps.iter().map(|step| step.split_once(' ').unwrap().1);
    let base = if finding.is_base() { "base " } else { "" };
    format!("{base}{}: {}", finding.invariant, steps.collect::<Vec<_>>().join(" "))
}

fn findings(diagnosis: &Diagnosis) -> Vec<String> {
    diagnosis.exploration.findings.iter().map(outline).collect()
}

fn failed_jobs(fields: &str) -> Vec<u64> {
    let records = try_explore(fields).unwrap().1;
    records.iter().filter(|record| record.failed > 0).map(|record| record.job).collect()
}

#[test]
fn each_known_flaw_is_reported_once_and_fails_nothing() {
    let diagnosis = explore("bugs: [Leak, Weak]");
    assert!(diagnosis.passed() && diagnosis.exploration.failed == 0);
    let known = diagnosis.known.iter().map(|known| (&*known.name, outline(&known.finding)));
    assert_eq!(
        known.collect::<Vec<_>>(),
        [("leak", "dry: Rain".to_owned()), ("burglar", "dry: Kick".to_owned())]
    );
    // One flaw does not take jobs from the other.
    assert_eq!(diagnosis.known[0].finding.jobs, explore("bugs: [Leak]").known[0].finding.jobs);
    assert_eq!(diagnosis.unbreakable, [("unburnt".into(), "the door is of steel".into())]);
    assert_eq!(explore("bugs: [Leak], parts: (seal: true)").known, []);
}

#[test]
fn a_flaw_that_the_scenario_shows_by_itself_is_known_too() {
    let diagnosis = explore(r#"bugs: [Leak], steps: [("1m", Rain)]"#);
    assert!(diagnosis.passed());
    assert_eq!(outline(&diagnosis.known[0].finding), "base dry: Rain");
}

#[test]
fn known_flaws_hide_no_bug_even_if_they_always_strike_first() {
    let failed = failed_jobs("bugs: [Rare]");
    assert!(failed.len() > 10);
    assert_eq!(failed_jobs("bugs: [Leak, Weak, Rare]"), failed);
    let diagnosis = explore("bugs: [Leak, Weak, Rare]");
    assert_eq!(findings(&diagnosis), ["dry: Rain Pull"]);
    assert!(diagnosis.exploration.findings[0].text.contains("parts: (seal: true),"));
}

#[test]
fn each_cause_gets_one_finding_and_each_job_one_cause() {
    let diagnosis = explore("bugs: [Loud, Rare, Lock], parts: (paint: 2)");
    let mut found = findings(&diagnosis);
    found.sort();
    assert_eq!(found, ["dry: Key(3)", "dry: Knock", "dry: Rain Pull"]);
    let jobs: usize = diagnosis.cause_jobs.iter().sum();
    assert_eq!(jobs as u64, diagnosis.exploration.failed);
    for (finding, &jobs) in diagnosis.exploration.findings.iter().zip(&diagnosis.cause_jobs) {
        let bug = match &*outline(finding) {
            "dry: Knock" => "Loud",
            "dry: Key(3)" => "Lock",
            _ => "Rare",
        };
        assert!((1..=failed_jobs(&format!("bugs: [{bug}]")).len()).contains(&jobs), "{bug}");
        assert_eq!(finding.text.contains("lock: 3"), bug == "Lock", "{}", finding.text);
        assert!(!finding.text.contains("paint"));
    }
}

#[test]
fn what_the_scenario_breaks_by_itself_comes_first_and_hides_nothing() {
    for (fields, expected) in [
        (r#"bugs: [Loud, Rare], steps: [("1s", Knock)]"#, ["base dry: Knock", "dry: Rain Pull"]),
        ("bugs: [Slow, Rare]", ["base dry: ", "dry: Rain Pull"]),
        (
            r#"bugs: [KnockPanics, Rare], steps: [("0s", Knock)]"#,
            ["base no-crash: Knock", "dry: Rain Pull"],
        ),
    ] {
        assert_eq!(findings(&explore(fields)), expected);
    }
}

#[test]
fn crashes_are_told_apart_by_their_place() {
    let mut found = findings(&explore("bugs: [KnockPanics, PullPanics]"));
    found.sort();
    assert_eq!(found, ["no-crash: Knock", "no-crash: Pull"]);
}

#[test]
fn a_mistake_in_a_flaw_is_named() {
    for (bug, words) in [
        ("Misspelt", "the known flaw `burglar` of Door: there is no fault kind `kik`"),
        ("BadCure", "the known flaw `leak` of Door has a cure that is refused"),
    ] {
        let message = try_explore(&format!("bugs: [{bug}]")).unwrap_err().message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn merged_shards_give_the_same_findings_and_flaws() {
    let (fields, folder) = ("bugs: [Leak, Weak, Rare]", tempfile::tempdir().unwrap());
    let files = ["2/2", "1/2"].map(|shard| {
        let campaign = campaign(fields).unwrap();
        let header = Header::new(&campaign, shard.parse().unwrap());
        let lines = header.shard.jobs(header.jobs).map(|job| campaign.run(job).unwrap().line());
        let path = folder.path().join(&shard[..1]);
        std::fs::write(&path, header.line() + &lines.collect::<String>()).unwrap();
        path
    });
    let Results { header, records } = Results::merge(&files[0], &files[1..]).unwrap();
    let campaign = Catalog::of::<Door>().campaign(header.request, None).unwrap();
    let merged = campaign.diagnose(&records, None).unwrap().unwrap();
    assert_eq!(merged.known.len(), 2);
    assert_eq!(merged, explore(fields));
}

#[test]
fn junit_skips_a_known_flaw_and_fails_a_finding() {
    let xml = |fields| {
        let (diagnosis, repeat) = (explore(fields), |_: &Path| "it".to_owned());
        reports::junit::diagnosis("a.ron", &diagnosis, &[], Path::new(""), repeat).to_string()
    };
    let known = xml("bugs: [Leak]");
    assert!(known.contains(r#"tests="3" failures="0" errors="0" skipped="2""#), "{known}");
    assert!(known.contains(r#"<skipped message="A flaw of the design breaks dry. Fit a seal."/>"#));
    assert!(known.contains(r#"<skipped message="cannot break here: the door is of steel"/>"#));
    let found = xml("bugs: [Leak, Loud]");
    assert!(found.contains(r#"tests="4" failures="2" errors="0" skipped="2""#), "{found}");
    assert!(found.contains(r#"<failure message="dry">    1m Knock&#10;"#), "{found}");
}

#[test]
fn text_json_and_page_tell_base_known_and_unbreakable() {
    let diagnosis = explore(r#"bugs: [Leak, Loud], steps: [("30m", Knock)]"#);
    let (failed, leaks) = (diagnosis.exploration.failed, diagnosis.known[0].finding.jobs);
    let files: Vec<&str> = diagnosis.scenarios().map(|finding| &*finding.file_name).collect();

    let result = reports::explore::diagnosis_json(&diagnosis, Path::new(""));
    assert_eq!(
        result["findings"],
        json!([{ "invariant": "dry", "file": files[0], "steps": 1, "jobs": failed,
            "cause_jobs": failed, "base": true }])
    );
    assert_eq!(
        result["known"],
        json!([{ "invariant": "dry", "file": files[1], "steps": 1, "jobs": leaks,
            "cause_jobs": leaks, "base": false, "flaw": "leak", "remedy": "Fit a seal." }])
    );
    let unbreakable = json!([{ "invariant": "unburnt", "reason": "the door is of steel" }]);
    assert_eq!(result["unbreakable"], unbreakable);

    let text = reports::explore::diagnosis_text(&diagnosis, Path::new(""), |_| "it".to_owned());
    assert_eq!(
        text.to_string(),
        format!(
            "FOUND  dry
    1m Knock
  the scenario does this with no fault added; seen {failed} times
  repeat with: it
known  leak, a flaw of the design, breaks dry
    1m Rain
  seen {leaks} times
  repeat with: it
  remedy: Fit a seal.
unburnt cannot break here: the door is of steel
states never reached: door.burnt == true
120 runs, {failed} failed, 1 finding
"
        )
    );

    let scenarios: Vec<Scenario> = diagnosis.scenarios().map(load).collect();
    let cases = scenarios.iter().map(|scenario| Case {
        run: scenario.run(RunOptions::default(), None),
        repeat: String::new(),
        snapshot_diff: None,
    });
    let page = reports::html::diagnosis("Door", &diagnosis, &cases.collect::<Vec<_>>());
    let (found, known) = page.split_once("Known flaws").unwrap();
    assert!(found.contains("after 1m Knock (the scenario does this with no fault added"));
    assert!(known.contains("Fit a seal.") && known.contains("after 1m Rain"));
    assert!(known.contains("the door is of steel"));
}
