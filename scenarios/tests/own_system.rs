//! The engine on a system that it has never seen, with the mistakes that a user's code can have.

use serde::{Deserialize, Serialize};
use sidetwin_scenarios::campaign::{Record, Request, Summary, Work};
use sidetwin_scenarios::{
    Catalog, Context, Exploration, Faults, Fleet, Incident, InputError, Invariant, RunOptions,
    Scenario, Setup, Source, System, signals,
};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Duration, Instant, Signal};

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
enum Mistake {
    #[default]
    None,
    PanicAtStart,
    RefusedFault,
    UnknownInvariant,
    MisspeltSignal,
    NoFaults,
    NewRule,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    mistake: Mistake,
    tanks: Option<u32>,
}

#[derive(Serialize, Deserialize)]
enum Step {
    Fill(u8),
    Drain,
    Spin,
    Idle,
}

signals! {
    enum Id {
        Litres "tank.litres" Number,
    }
}

/// It panics when it is drained with exactly two fillings in it.
struct Tank {
    fillings: Vec<u8>,
    deadline: Instant,
}

impl System for Tank {
    const NAME: &'static str = "Tank";
    type Settings = Settings;
    type Step = Step;

    fn signals(_: &Settings) -> Vec<Signal> {
        Id::signals()
    }

    fn start(settings: &Settings, _: &mut Context<'_>) -> Self {
        assert!(settings.mistake != Mistake::PanicAtStart, "no water");
        Tank { fillings: Vec::new(), deadline: Instant::NEVER }
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        match *step {
            Step::Fill(litres) => self.fillings.push(litres),
            Step::Drain => assert!(std::mem::take(&mut self.fillings).len() != 2, "air lock"),
            Step::Spin => self.deadline = context.now(),
            Step::Idle => {}
        }
        context.set(Id::Litres, self.fillings.iter().map(|&litres| f64::from(litres)).sum::<f64>());
    }

    fn deadline(&self) -> Instant {
        self.deadline
    }

    fn advance(&mut self, _: &mut Context<'_>) {}

    fn validate_step(_: &Settings, step: &Step) -> Result<(), Invalid> {
        if let Step::Fill(litres) = *step { require("Fill", litres, 1..=9) } else { Ok(()) }
    }

    fn invariants(settings: &Settings) -> Vec<Invariant> {
        if settings.mistake == Mistake::NewRule {
            return vec![
                Invariant::always("shallow", "it stays shallow", "tank.litres < 9").strict_only(),
            ];
        }
        let condition = match settings.mistake {
            Mistake::MisspeltSignal => "tank.liters < 500",
            _ => "tank.litres < 500",
        };
        vec![Invariant::within(
            "drains",
            "it does not stay full",
            condition,
            Duration::from_mins(1),
        )]
    }

    fn faults(settings: &Settings) -> Faults<Step> {
        let faults = Faults::new()
            .everyday("fill", |dice| Incident::once(Step::Fill(dice.up_to(9) as u8)))
            .everyday("drain", |_| Incident::once(Step::Drain))
            .everyday("idle", |_| Incident::once(Step::Idle));
        match settings.mistake {
            Mistake::RefusedFault => faults.fault("flood", |_| Incident::once(Step::Fill(200))),
            Mistake::UnknownInvariant => faults.defeats(&["drain"]),
            Mistake::NoFaults => Faults::new(),
            _ => faults,
        }
    }

    fn fleet(settings: &Settings) -> Fleet {
        Fleet::new("tank", settings.tanks.unwrap_or(1))
    }
}

fn source(fields: &str) -> Source {
    Source::inline("a.ron", &format!("Tank(\nduration: \"1h\",\n{fields})"))
}

fn load(fields: &str) -> Result<Scenario, InputError> {
    Catalog::of::<Tank>().load(&source(fields), &Setup::default())
}

fn explore(fields: &str) -> Result<Exploration, InputError> {
    let work = Work::Explore(200);
    let request =
        Request { source: source(fields), overrides: vec![], image: None, abi: None, work };
    let campaign = Catalog::of::<Tank>().campaign(request, None)?;
    let records: Vec<Record> =
        (0..campaign.jobs()).map(|job| campaign.run(job)).collect::<Result<_, _>>()?;
    match campaign.summarise(&records)? {
        Summary::Explore(exploration) => Ok(exploration),
        Summary::Sweep(..) => unreachable!(),
    }
}

/// When the scenario crashes, in seconds, and why.
fn crash(fields: &str) -> (u64, String) {
    let scenario = load(fields).unwrap();
    let run = scenario.run(RunOptions::default(), None);
    assert_eq!(run.violated(), ["no-crash"]);
    let breach = &run.breaches()[0];
    (breach.failure.at.elapsed().as_secs(), run.crash_cause(breach).unwrap())
}

#[test]
fn a_panic_is_a_finding_with_its_place_and_is_shrunk() {
    let exploration = explore("").unwrap();
    assert_eq!(exploration.runs, 200);
    let finding = &exploration.findings[0];
    assert_eq!((finding.invariant.as_str(), finding.steps.len()), ("no-crash", 3));
    let cause = finding.crash_cause().unwrap();
    assert!(cause.contains("own_system.rs:") && cause.ends_with("air lock"), "{cause}");
}

#[test]
fn a_panic_at_the_start_and_a_deadline_that_stays_are_crashes() {
    let (at_s, cause) = crash("mistake: PanicAtStart, tanks: 40");
    assert!(at_s == 0 && cause.ends_with("no water"), "{cause}");
    let (at_s, cause) = crash(r#"steps: [("7s", Spin)]"#);
    assert!(at_s == 7 && cause.contains("deadline stays"), "{cause}");
}

#[test]
fn a_mistake_in_the_system_is_named_and_not_passed_over() {
    for (mistake, words) in [
        ("RefusedFault", "the fault kind `flood` of Tank gives a step that is refused"),
        ("UnknownInvariant", "there is no invariant `drain`"),
        ("MisspeltSignal", "the invariant `drains` of Tank: there is no signal `tank.liters`"),
        ("NoFaults", "has no faults to explore"),
    ] {
        let message = explore(&format!("mistake: {mistake}")).unwrap_err().message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn errors_in_its_files_have_their_line_and_advice() {
    let error = |fields| load(fields).err().unwrap();
    assert_eq!(error("mistak: None").help.unwrap(), "did you mean `mistake`?");
    assert_eq!(error("expcet: []").help.unwrap(), "did you mean `expect`?");
    assert!(error("steps: [\n(\"1s\", Fill(10))]").message.starts_with("a.ron:4:8: `Fill` must"));
}

#[test]
fn a_rule_with_a_grace_time_breaks_when_that_is_over() {
    let fillings = r#"("10s", Fill(9)),"#.repeat(56);
    let scenario = load(&format!("steps: [{fillings}]")).unwrap();
    let run = scenario.run(RunOptions::default(), None);
    assert_eq!(run.breaches()[0].failure.at.elapsed(), Duration::from_secs(70));
    let drained = load(&format!(r#"steps: [{fillings} ("70s", Drain)]"#)).unwrap();
    assert!(drained.run(RunOptions::default(), None).passed());
}

#[test]
fn a_new_invariant_warns_unless_the_run_is_strict_or_names_it_or_explores() {
    let judged = |fields: &str| {
        let scenario = load(&format!("mistake: NewRule, {fields}")).unwrap();
        let run = scenario.run(RunOptions::default(), None);
        let kinds: Vec<&str> = run.warnings().iter().map(|warning| warning.kind.name()).collect();
        (run.passed(), run.violated().join(" "), kinds.join(" "))
    };
    let deep = r#"steps: [("1m", Fill(9))]"#;
    let expected =
        |passed, violated: &str, kinds: &str| (passed, violated.to_owned(), kinds.to_owned());
    assert_eq!(judged(r#"steps: [("1m", Fill(8))]"#), expected(true, "", ""));
    assert_eq!(judged(deep), expected(true, "", "invariant"));
    assert_eq!(judged(&format!("strict: true, {deep}")), expected(false, "shallow", ""));
    assert_eq!(judged(&format!(r#"violates: ["shallow"], {deep}"#)), expected(true, "shallow", ""));

    let exploration =
        explore(r#"mistake: NewRule, steps: [("1s", When("tank.litres > 99", Idle))]"#).unwrap();
    let finding =
        exploration.findings.iter().find(|finding| finding.invariant == "shallow").unwrap();
    assert!(finding.text.contains("strict: true") && !finding.text.contains("When"));
}
