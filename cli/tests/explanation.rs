//! How a failure is explained and its frames are traced, for a system that the engine has never
//! met and whose every event is known.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sidetwin::reports::{TraceWriter, text};
use sidetwin::scenarios::{ClueKind, Explanation, RunOptions, Scenario, Setup, Source};
use sidetwin::{
    Catalog, Context, Decoded, Duration, Fleet, Frame, Hop, Instant, Invariant, Level, Picture,
    Signal, System, signals,
};

const PING: u8 = 0;
const PAGE: u8 = 1;
const GARBLED: u8 = 2;
const TRIES: u8 = 6;

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Settings {
    /// The page that never gets through.
    jams_at: Option<u8>,
    /// If there are several printers, only this one jams.
    unlucky: Option<u32>,
    omits_frames: bool,
    omits_pings: bool,
}

#[derive(Serialize, Deserialize)]
enum Step {
    Print,
    OpenLid(bool),
    Garble,
    Kick,
}

signals! {
    enum Id {
        Job "job.state" State(&["idle", "printing", "done", "failed"]),
        Pages "job.pages" Number,
        Delivered "job.delivered" Flag,
        Lid "lid.open" Flag,
        Pings "link.pings" Number,
        Ink "ink.low" Flag,
    }
}

/// Each second a host pings a printer, in vain every other time. During a job it sends a page too.
struct Printer {
    settings: Settings,
    tick_at: Instant,
    page: Option<u8>,
    tries: u8,
}

fn decode(bytes: &[u8]) -> Option<Decoded> {
    match *bytes {
        [PING, count] => Some(Decoded::new("ping").field("count", count)),
        [PAGE, page] => Some(Decoded::new("page").named(format!("page {page}"))),
        _ => panic!("a careless decoder"),
    }
}

impl Printer {
    fn send(&self, context: &mut Context<'_>, text: &str, bytes: [u8; 2], lost: bool) {
        let frame = Frame::new(&bytes).decoded_by(decode);
        let frame = if lost { frame.lost_to(&"a loose cable") } else { frame };
        let frame = (!self.settings.omits_frames).then_some(frame);
        let hop = Some(Hop { from: 0, to: 1, lost });
        context.record_frame("cable", Level::Detail, hop, &text, frame);
    }

    fn send_page(&mut self, page: u8, context: &mut Context<'_>) {
        let is_unlucky = self.settings.unlucky.is_none_or(|number| number == context.subject());
        let lost = is_unlucky && self.settings.jams_at == Some(page);
        self.send(context, &format!("sends page {page}"), [PAGE, page], lost);
        self.tries = if lost { self.tries + 1 } else { 0 };
        if self.tries == TRIES {
            context.log("job", "gives up");
            context.set(Id::Job, 3);
            self.page = None;
        } else if !lost {
            context.count(Id::Pages);
            self.page = Some(page + 1).filter(|&next| next <= 5);
            context.set(Id::Job, if self.page.is_some() { 1 } else { 2 });
            context.set(Id::Delivered, self.page.is_none());
        }
    }
}

impl System for Printer {
    const NAME: &'static str = "Printer";
    type Settings = Settings;
    type Step = Step;

    fn signals(_: &Settings) -> Vec<Signal> {
        Id::signals()
    }

    fn start(settings: &Settings, _: &mut Context<'_>) -> Self {
        let tick_at = Duration::from_secs(1).into();
        Printer { settings: settings.clone(), tick_at, page: None, tries: 0 }
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        match *step {
            Step::Print => self.page = Some(1),
            Step::OpenLid(open) => context.set(Id::Lid, open),
            Step::Garble => self.send(context, "sends noise", [GARBLED, 0xff], false),
            Step::Kick => panic!("the drum falls out"),
        }
    }

    fn deadline(&self) -> Instant {
        self.tick_at
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        self.tick_at += Duration::from_secs(1);
        let second = context.now().elapsed().as_secs();
        if !self.settings.omits_pings {
            self.send(context, &format!("ping {second}"), [PING, second as u8], second % 2 == 1);
        }
        context.count(Id::Pings);
        if let Some(page) = self.page {
            self.send_page(page, context);
        }
    }

    fn invariants(_: &Settings) -> Vec<Invariant> {
        let (rule, condition) = ("the lid is shut within a minute", "link.pings >= 0 && !lid.open");
        vec![Invariant::within("lid-shut", rule, condition, Duration::from_mins(1))]
    }

    fn picture(_: &Settings) -> Picture {
        // It forgets to name the printer.
        Picture { lanes: Vec::new(), parties: vec!["host".to_owned()] }
    }

    fn fleet(settings: &Settings) -> Fleet {
        Fleet::new("printer", if settings.unlucky.is_some() { 20 } else { 1 })
    }
}

fn load(fields: &str) -> Scenario {
    let source = Source::inline("a.ron", &format!("Printer(duration: \"10m\", {fields})"));
    Catalog::of::<Printer>().load(&source, &Setup::default()).unwrap()
}

fn explain(fields: &str) -> Explanation {
    let scenario = load(fields);
    let run = scenario.run(RunOptions::default(), None);
    let breach = &run.breaches()[0];
    run.explain(breach.subject, &[breach.failure]).remove(0)
}

fn verdict(fields: &str) -> String {
    text::verdict(&load(fields).run(RunOptions::default(), None), "it").to_string()
}

fn texts(explanation: &Explanation) -> Vec<&str> {
    explanation.clues.iter().map(|clue| clue.event.text.as_str()).collect()
}

fn at(seconds: u64) -> Instant {
    Duration::from_secs(seconds).into()
}

const JAM: &str = r#"jams_at: 3, steps: [("1m", Print)],"#;

#[test]
fn the_context_centres_on_the_false_term_and_folds_its_losses() {
    assert_eq!(
        verdict(&format!(r#"{JAM} expect: [AtEnd("link.pings > 0 && job.state == done")]"#)),
        r#"FAIL  a.ron
  expectation AtEnd("link.pings > 0 && job.state == done") failed at 10m
    values then: link.pings = 600, job.state = failed
    job.state went from printing to failed at 1m7s
    what led to it:
               1m  step      Print
             1m7s  cable     page 3 lost 6 times since 1m2s: a loose cable
             1m7s  job       gives up
   >         1m7s  signal    job.state becomes failed
  repeat with: it
"#
    );
}

#[test]
fn the_only_kind_of_frame_is_not_taken_for_background() {
    for time in ["1m8s", "10m"] {
        let fields =
            format!(r#"{JAM} omits_pings: true, expect: [At("{time}", "job.state == done")]"#);
        assert!(verdict(&fields).contains("page 3 lost 6 times"), "{}", verdict(&fields));
    }
}

#[test]
fn the_close_up_holds_the_losses_and_not_the_quiet_time_after() {
    let explanation = explain(&format!(r#"{JAM} expect: [AtEnd("job.state == done")]"#));
    let loss = explanation.clues.iter().find(|clue| clue.kind == ClueKind::Loss).unwrap();
    assert_eq!((loss.count, loss.first_at, loss.event.at), (6, at(62), at(67)));
    let close_up = explanation.close_up;
    assert!(close_up.contains(&at(60)) && close_up.contains(&at(67)), "{close_up:?}");
    assert!(close_up.start > at(55) && close_up.end < at(72), "{close_up:?}");
}

#[test]
fn each_form_of_check_blames_the_signals_that_decide_it() {
    for (expectation, changed_s) in [
        (r#"Never("link.pings < 0 || job.state == failed")"#, 67),
        (r#"At("5m", "!(job.pages == 2 || link.pings < 0)")"#, 61),
        (r#"Within("2m", "3m", "link.pings > 0 && job.pages > 2")"#, 61),
        (r#"Whenever("job.pages == 2", "1m", "link.pings > 0 && ink.low")"#, 61),
        (r#"Holds("job.pages == 1", "1m", "link.pings > 0 && job.state == printing")"#, 67),
    ] {
        let explanation = explain(&format!("{JAM} expect: [{expectation}]"));
        assert_eq!(explanation.changed_at, Some(at(changed_s)), "{expectation}");
    }
    let lid = explain(r#"steps: [("2m", OpenLid(true))]"#);
    assert_eq!(lid.summary, "lid.open went from false to true at 2m");
    assert_eq!(texts(&lid), ["OpenLid(true)", "lid.open becomes true"]);
}

#[test]
fn a_signal_that_never_changed_gives_way_to_its_neighbour_or_to_the_failure() {
    let neighbour = explain(&format!(r#"{JAM} expect: [AtEnd("job.delivered")]"#));
    assert_eq!(
        neighbour.summary,
        "job.state went from printing to failed at 1m7s; job.delivered never changed"
    );
    assert_eq!(explain(r#"expect: [Always("ink.low")]"#).summary, "");
    let lone = explain(r#"expect: [At("30s", "ink.low")]"#);
    assert_eq!((&*lone.summary, lone.changed_at), ("ink.low never changed", None));
    assert_eq!(texts(&lone), ["ping lost 15 times since 1s: a loose cable"]);
}

#[test]
fn an_old_step_outlasts_the_traffic_and_repeated_steps_fold() {
    let steps = r#"steps: [("1s", OpenLid(true)), ("2s", OpenLid(false)), ("3s", OpenLid(true)),
        ("4s", OpenLid(false)), ("2h", Print)]"#;
    let source = format!(r#"Printer(duration: "3h", {steps}, expect: [Never("job.delivered")])"#);
    let scenario = Catalog::of::<Printer>().load(&Source::inline("a", &source), &Setup::default());
    let verdict =
        text::verdict(&scenario.unwrap().run(RunOptions::default(), None), "").to_string();
    assert!(verdict.contains("4s  step      OpenLid(false) (2 times since 2s)\n"), "{verdict}");
}

#[test]
fn events_without_frames_fold_by_their_words() {
    let fields = r#"omits_frames: true, expect: [At("30s", "ink.low")]"#;
    assert_eq!(texts(&explain(fields)), ["ping 29 (and 14 like it since 1s)"]);
}

#[test]
fn a_crash_shows_the_step_and_the_panic_and_survives_a_decoder_that_panics() {
    let crash = explain(r#"steps: [("0.2s", Garble), ("0.5s", Kick)]"#);
    let [garble, noise, kick, panic] = texts(&crash)[..] else { panic!("{crash:?}") };
    assert_eq!([garble, noise, kick], ["Garble", "sends noise", "Kick"]);
    assert!(panic.starts_with("crashes: ") && panic.contains("the drum falls out"), "{panic}");
}

#[test]
fn a_fleet_explains_the_member_that_failed_and_says_nothing_twice() {
    let expect = r#"expect: [At("5m", "job.state == done"), AtEnd("job.state != failed")]"#;
    let verdict = verdict(&format!("{JAM} unlucky: 17, {expect}"));
    assert!(verdict.contains("failed at 5m in printer 17"), "{verdict}");
    assert_eq!(verdict.matches("page 3 lost 6 times").count(), 1, "{verdict}");
    assert!(verdict.contains("what led to it: the same as above"), "{verdict}");
}

#[test]
fn a_trace_has_the_bytes_and_the_way_of_each_frame_and_the_digest_has_neither() {
    let scenario = load(JAM);
    let mut writer = TraceWriter::new(Vec::new());
    writer.begin(&scenario, 1);
    let digest = scenario.run(RunOptions::default(), Some(&mut writer)).outcome.digest();
    let trace = String::from_utf8(writer.finish().unwrap()).unwrap();
    let line = trace.lines().find(|line| line.contains("page 3")).unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(line).unwrap(),
        json!({
            "type": "event", "time_us": 62_000_000, "subject": 0, "source": "cable", "key": false,
            "text": "sends page 3", "from": "host", "to": "party 1", "lost": true, "bytes": "0103",
        })
    );
    let bare = load(&format!("{JAM} omits_frames: true"));
    assert_eq!(bare.run(RunOptions::default(), None).outcome.digest(), digest);
}
